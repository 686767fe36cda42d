evenphase_test(wiring_test SOURCES three_wire_test.cc wiring_check_test.cc
  PRIVATE evenphase::site evenphase::wiring_check)
