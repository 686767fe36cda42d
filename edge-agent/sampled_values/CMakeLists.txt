pkg_check_modules(pcap REQUIRED IMPORTED_TARGET libpcap)

evenphase_library(sv_input LAYER runtime
  SOURCES sv_input.cc sv_receiver.cc
  PUBLIC evenphase::site
  PRIVATE PkgConfig::pcap)
