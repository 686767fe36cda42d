target_sources(evenphase PRIVATE report_command.cc report_table.cc)
target_link_libraries(evenphase PRIVATE evenphase::report evenphase::store)
