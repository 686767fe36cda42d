evenphase_library(certificates LAYER runtime
  SOURCES certificates.cc
  PUBLIC evenphase::base
  PRIVATE PkgConfig::crypto)

# Apart from the certificates, so that the agent needs no OpenSSL.
evenphase_library(bus_keys LAYER runtime
  SOURCES allow_list.cc curve_keys.cc key_files.cc
  PUBLIC evenphase::base
  PRIVATE evenphase::site PkgConfig::zmq)
