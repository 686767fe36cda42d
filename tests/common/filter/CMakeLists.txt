evenphase_test(filter_test SOURCES controller_test.cc rating_test.cc PRIVATE evenphase::filter)
