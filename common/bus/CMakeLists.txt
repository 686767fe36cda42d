evenphase_library(bus LAYER runtime
  SOURCES bus_connection.cc bus_link.cc copy_filter.cc sockets.cc topic_rules.cc
  PUBLIC evenphase::bus_keys evenphase::messages evenphase::runtime PkgConfig::zmq)
