evenphase_library(flicker LAYER engine
  SOURCES
    flicker_meter.cc
    flicker_severity.cc
    lamp_eye_filter.cc
    square_decimator.cc
  PUBLIC evenphase::signal
  PRIVATE evenphase::sequence_engine)
