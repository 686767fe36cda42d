evenphase_program(evenphase-compensation
  SOURCES assessment_proto.cc audit_entries.cc compensation_service.cc control_desk.cc
          injection_trace.cc live_compensators.cc main.cc network_forecast.cc report_metrics.cc
  PRIVATE evenphase::compensation_engine evenphase::ownership evenphase::rpc evenphase::store
          evenphase::wire)
