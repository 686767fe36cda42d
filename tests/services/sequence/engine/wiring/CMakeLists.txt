evenphase_test(wiring_test SOURCES wiring_check_test.cc
  PRIVATE evenphase::recording evenphase::wiring_check)
