evenphase_library(filter LAYER plain
  SOURCES
    cycle_meter.cc
    filter_controller.cc
    filter_limiter.cc
    filter_plan.cc goal_names.cc
    phase_history.cc
    priming.cc
    rating_shares.cc
    strategy_reference.cc
  PUBLIC evenphase::signal)
