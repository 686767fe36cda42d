evenphase_library(compensation_engine LAYER engine
  SOURCES assessment.cc sizing.cc steinmetz.cc
  PUBLIC evenphase::filter
  PRIVATE fmt::fmt)
