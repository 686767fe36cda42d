evenphase_library(event_export LAYER plain
  SOURCES comtrade_export.cc comtrade_writer.cc
  PUBLIC evenphase::history)
