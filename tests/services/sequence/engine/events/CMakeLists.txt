# Seconds of samples are too slow to make without optimisation.
add_library(event_bench STATIC event_bench.cc)
target_compile_options(event_bench PRIVATE ${EVENPHASE_WARNINGS})
target_link_libraries(event_bench PUBLIC evenphase::events)

evenphase_test(events_test
  SOURCES diagnosis_test.cc event_detector_test.cc
  PRIVATE event_bench)
