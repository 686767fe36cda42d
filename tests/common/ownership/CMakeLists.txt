evenphase_test(ownership_test ONE_PROCESS
  SOURCES agreement_test.cc cluster.cc lease_keeper_test.cc
  PRIVATE evenphase::ownership evenphase::store)
