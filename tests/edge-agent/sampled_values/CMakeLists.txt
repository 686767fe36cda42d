evenphase_test(sv_test
  SOURCES sv_receiver_test.cc
  PRIVATE evenphase::sv_input)
