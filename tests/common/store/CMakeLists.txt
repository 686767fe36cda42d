evenphase_test(store_test ONE_PROCESS
  SOURCES control_test.cc database_test.cc fixtures.cc lease_test.cc postgres_server.cc
          store_test.cc
  PRIVATE evenphase::store)
