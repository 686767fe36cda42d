target_sources(evenphase PRIVATE report_command.cc)
