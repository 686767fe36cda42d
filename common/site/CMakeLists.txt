evenphase_library(site LAYER plain
  SOURCES address.cc dsp_settings.cc history_settings.cc iio_settings.cc live_settings.cc
          sampled_values_settings.cc simulator_settings.cc site.cc
  PUBLIC evenphase::config evenphase::history evenphase::recording)
