target_sources(evenphase PRIVATE check_command.cc)
