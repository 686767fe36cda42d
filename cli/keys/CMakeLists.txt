target_sources(evenphase PRIVATE bus_key_folder.cc certificate_folder.cc keys_command.cc)
target_link_libraries(evenphase PRIVATE evenphase::bus_keys evenphase::certificates)
