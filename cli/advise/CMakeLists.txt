target_sources(evenphase PRIVATE advice_tables.cc advise_command.cc meter_split.cc)
