evenphase_test(export_test
  SOURCES comtrade_export_test.cc
  PRIVATE evenphase::event_export evenphase::recording)
