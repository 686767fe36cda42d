evenphase_library(certificates LAYER runtime
  SOURCES certificates.cc
  PUBLIC evenphase::base
  PRIVATE PkgConfig::crypto)
