target_sources(evenphase PRIVATE check_command.cc)
target_link_libraries(evenphase PRIVATE evenphase::wiring_check)
