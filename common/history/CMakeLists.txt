evenphase_library(history LAYER plain
  SOURCES event.cc interval.cc quality_settings.cc quantity.cc utc.cc
  PUBLIC evenphase::signal
  PRIVATE evenphase::recording)
