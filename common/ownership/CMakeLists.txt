evenphase_library(ownership LAYER runtime
  SOURCES
    agreement.cc
    assignment.cc
    claim_codec.cc
    lease_keeper.cc
    membership.cc
    ownership.cc
    ownership_settings.cc
  PUBLIC evenphase::bus
  PRIVATE evenphase::rpc evenphase::store)
