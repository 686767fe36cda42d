evenphase_test(base_test SOURCES archive_test.cc PRIVATE evenphase::base)
