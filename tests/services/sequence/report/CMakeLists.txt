add_library(simulated_week STATIC simulated_week.cc)
target_compile_options(simulated_week PRIVATE ${EVENPHASE_WARNINGS})
target_link_libraries(simulated_week PUBLIC evenphase::report)

evenphase_test(report_test SOURCES report_test.cc PRIVATE simulated_week)
