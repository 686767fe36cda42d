evenphase_test(edge_test
  SOURCES setpoint_gate_test.cc simulator_test.cc stream_source_test.cc
  PRIVATE evenphase::edge_core evenphase::sequence_engine)
add_subdirectory(dsp)
