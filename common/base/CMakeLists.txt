evenphase_library(base LAYER plain
  SOURCES
    archive.cc cancellation.cc code_page.cc common_step.cc crc32.cc encoding.cc error.cc
    output_file.cc scratch_folder.cc text.cc
  PUBLIC fmt::fmt
  PRIVATE FastFloat::fast_float PkgConfig::uchardet)
