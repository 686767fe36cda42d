# Hours of signal are too slow to make without optimisation.
add_library(flicker_bench STATIC flicker_bench.cc)
target_compile_options(flicker_bench PRIVATE ${EVENPHASE_WARNINGS})
target_link_libraries(flicker_bench PUBLIC evenphase::flicker)

evenphase_test(flicker_test SOURCES flicker_test.cc PRIVATE flicker_bench)
