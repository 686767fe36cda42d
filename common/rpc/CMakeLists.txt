evenphase_library(rpc LAYER runtime
  SOURCES
    access.cc admin_service.cc call_metrics.cc grpc_server.cc heavy_calls.cc service_host.cc
    status.cc
  PUBLIC evenphase::bus evenphase::stubs
  PRIVATE evenphase::certificates ${EVENPHASE_GRPC_REFLECTION})
