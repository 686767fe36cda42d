target_sources(evenphase PRIVATE history_command.cc import_command.cc prune_command.cc)
target_link_libraries(evenphase PRIVATE evenphase::event_export evenphase::store)
