evenphase_test(store_test ONE_PROCESS
  SOURCES database_test.cc fixtures.cc lease_test.cc postgres_server.cc store_test.cc
  PRIVATE evenphase::store)
