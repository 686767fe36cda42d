target_sources(evenphase PRIVATE history_command.cc)
