evenphase_library(site LAYER plain
  SOURCES address.cc history_settings.cc simulator_settings.cc site.cc
  PUBLIC evenphase::config evenphase::history evenphase::recording)
