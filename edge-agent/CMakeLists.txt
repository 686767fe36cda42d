evenphase_library(edge_core LAYER engine
  SOURCES filter_drive.cc setpoint_gate.cc simulator/circuit.cc simulator/simulated_filter.cc
          simulator/simulator.cc stream_source.cc
  PUBLIC evenphase::site
  PRIVATE Eigen3::Eigen)

evenphase_library(live_stream LAYER engine
  SOURCES live/arrival_fit.cc live/conditioner.cc live/framer.cc live/live_stream.cc
  PUBLIC evenphase::site)

evenphase_library(input_thread LAYER server
  SOURCES device_drive.cc input_metrics.cc input_thread.cc
  PUBLIC evenphase::edge_core evenphase::live_stream evenphase::runtime)

add_subdirectory(dsp)
add_subdirectory(iio)
add_subdirectory(sampled_values)
add_subdirectory(spool)

evenphase_program(evenphase-edge-agent
  SOURCES agent.cc filter_output.cc main.cc open_input.cc open_spool.cc
  PRIVATE evenphase::courier evenphase::edge_core evenphase::edge_dsp evenphase::iio_input
          evenphase::input_thread evenphase::recording_flags evenphase::sv_input
          evenphase::wire)
