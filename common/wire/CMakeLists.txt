evenphase_library(wire LAYER runtime
  SOURCES frame_codec.cc plan_codec.cc values.cc window_checks.cc
  PUBLIC evenphase::filter evenphase::messages evenphase::signal)
