evenphase_test(sequence_test
  SOURCES
    engine/current_coordinates_test.cc
    engine/effective_power_test.cc
    engine/measure_window_test.cc
    engine/quality_meter_test.cc
    engine/stream_analyzer_test.cc
    engine/voltage_triangle_test.cc
  PRIVATE evenphase::quality_meter)

evenphase_test(meter_state_test
  SOURCES engine/meter_state_test.cc engine/troubled_supply.cc
  PRIVATE evenphase::quality_meter)

evenphase_test(delivery_test
  SOURCES
    server/pending_commits_test.cc
    server/replay_turns_test.cc
    "${PROJECT_SOURCE_DIR}/services/sequence/server/pending_commits.cc"
    "${PROJECT_SOURCE_DIR}/services/sequence/server/replay_turns.cc"
  PRIVATE evenphase::runtime evenphase::store)

add_subdirectory(conformance)
add_subdirectory(engine/events)
add_subdirectory(engine/flicker)
add_subdirectory(engine/wiring)
add_subdirectory(report)
