# `evenphase filter` hands over to a program of its own, so that no other command has to load gRPC.
target_sources(evenphase PRIVATE filter_command.cc)

evenphase_program(evenphase-filter
  SOURCES control_tables.cc main.cc plan_flags.cc
  PRIVATE evenphase::cli_output evenphase::rpc evenphase::wire)
add_dependencies(evenphase evenphase-filter)
