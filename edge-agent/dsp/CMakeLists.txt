add_subdirectory(firmware)

evenphase_library(edge_dsp LAYER runtime
  SOURCES command_encoder.cc dsp_input.cc frame_order.cc serial_line.cc
  PUBLIC evenphase::dsp_codec evenphase::site
  PRIVATE fmt::fmt)
