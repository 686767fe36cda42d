evenphase_library(rpc LAYER runtime
  SOURCES call_metrics.cc service_host.cc status.cc
  PUBLIC evenphase::bus evenphase::stubs
  PRIVATE ${EVENPHASE_GRPC_REFLECTION})
