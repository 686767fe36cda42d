evenphase_program(evenphase-loadflow
  SOURCES
    advice_calls.cc
    fault_call.cc
    live_network.cc
    live_networks.cc
    loadflow_service.cc
    main.cc
    mirrored_state.cc
    network_sources.cc
    predict_call.cc
    request_fields.cc
    solution_proto.cc
    solve_metrics.cc
  PRIVATE evenphase::loadflow_formats evenphase::ownership evenphase::rpc evenphase::wire)
