evenphase_library(events LAYER engine
  SOURCES
    diagnosis.cc
    event_detector.cc
    event_recorder.cc
    half_cycle_rms.cc
    rapid_change_watch.cc
    threshold_watch.cc
  PUBLIC evenphase::history
  PRIVATE evenphase::sequence_engine)
