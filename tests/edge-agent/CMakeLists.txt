add_library(fake_board STATIC fake_board.cc)
target_compile_options(fake_board PRIVATE ${EVENPHASE_WARNINGS})
target_link_libraries(fake_board PUBLIC evenphase::live_stream test_support)

evenphase_test(edge_test
  SOURCES filter_drive_test.cc input_thread_test.cc live_stream_test.cc setpoint_gate_test.cc
          simulator_test.cc stream_source_test.cc
  PRIVATE evenphase::edge_core evenphase::input_thread evenphase::sequence_engine fake_board)
add_subdirectory(dsp)
add_subdirectory(sampled_values)
add_subdirectory(spool)
