evenphase_library(intervals LAYER engine
  SOURCES aggregator.cc cycle_counter.cc interval_sum.cc window_values.cc
  PUBLIC evenphase::flicker evenphase::sequence_engine)
