add_subdirectory(engine)
add_subdirectory(report)
add_subdirectory(server)
