evenphase_library(site LAYER plain
  SOURCES address.cc dsp_settings.cc filter_settings.cc history_settings.cc iio_settings.cc
          live_settings.cc sampled_values_settings.cc simulator_settings.cc site.cc
  PUBLIC evenphase::config evenphase::filter evenphase::history evenphase::recording)
