evenphase_library(wiring_check LAYER engine
  SOURCES
    current_fit.cc
    flat_tops.cc
    leads.cc
    steady_cycles.cc
    verdict.cc
    wiring_check.cc
  PUBLIC evenphase::sequence_engine)
