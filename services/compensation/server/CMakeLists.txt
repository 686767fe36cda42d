evenphase_program(evenphase-compensation
  SOURCES assessment_proto.cc compensation_service.cc live_compensators.cc main.cc
  PRIVATE evenphase::compensation_engine evenphase::ownership evenphase::rpc evenphase::wire)
