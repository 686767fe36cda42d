evenphase_library(edge_core LAYER engine
  SOURCES setpoint_gate.cc simulator/circuit.cc simulator/simulator.cc stream_source.cc
  PUBLIC evenphase::site
  PRIVATE Eigen3::Eigen)

add_subdirectory(dsp)

evenphase_program(evenphase-edge-agent
  SOURCES agent.cc filter_output.cc main.cc open_input.cc
  PRIVATE evenphase::bus evenphase::edge_core evenphase::edge_dsp evenphase::recording_flags
    evenphase::wire)
