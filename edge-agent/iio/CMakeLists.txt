pkg_check_modules(iio REQUIRED IMPORTED_TARGET libiio)

evenphase_library(iio_input LAYER runtime
  SOURCES iio_device.cc iio_input.cc
  PUBLIC evenphase::site
  PRIVATE PkgConfig::iio)
