evenphase_test(bus_test SOURCES bus_link_test.cc bus_rules_test.cc PRIVATE evenphase::bus)
