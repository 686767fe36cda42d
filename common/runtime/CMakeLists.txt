evenphase_library(runtime LAYER runtime
  SOURCES log.cc metrics.cc process.cc status_server.cc stop_signal.cc
  PUBLIC evenphase::program evenphase::site PkgConfig::prometheus Threads::Threads
  PRIVATE evenphase::bus_keys PkgConfig::httplib spdlog::spdlog)
