# Signals of a hundred tones are too slow to make without optimisation.
add_library(conformance_bench STATIC tone_signal.cc)
target_compile_options(conformance_bench PRIVATE ${EVENPHASE_WARNINGS})
target_link_libraries(conformance_bench PUBLIC evenphase::quality_meter)

evenphase_test(conformance_test SOURCES conformance_test.cc PRIVATE conformance_bench)
