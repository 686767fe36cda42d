evenphase_library(cli_output LAYER runtime SOURCES table_writer.cc PUBLIC evenphase::program)

# The demo carries the workshop example inside it, so it runs from any folder.
foreach(name site network)
  set(path "${PROJECT_SOURCE_DIR}/examples/workshop/${name}.toml")
  file(READ "${path}" workshop_${name})
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS "${path}")
endforeach()
configure_file(demo/workshop_files.h.in generated/workshop_files.h @ONLY)

evenphase_program(evenphase
  SOURCES
    analyze/analyze_command.cc
    analyze/views.cc
    analyze/window_tables.cc
    backward_power.cc
    batch_progress.cc
    compensate/compensate_command.cc
    compensate/compensate_options.cc
    compensate/comparison.cc
    compensate/filter_tables.cc
    compensate/filter_windows.cc
    convert_command.cc
    demo/demo_operator.cc
    demo/demo_site.cc
    demo/live_table.cc
    demo_command.cc
    event_table.cc
    fault_command.cc
    fault_tables.cc
    flow_command.cc
    flow_tables.cc
    interval_table.cc
    launch/child_process.cc
    launch/pipeline.cc
    main.cc
    quality_flags.cc
    recording_meter.cc
    recording_windows.cc
    study_output.cc
    unbalance_command.cc
    up_command.cc
  PRIVATE
    evenphase::bus
    evenphase::cli_output
    evenphase::compensation_engine
    evenphase::event_export
    evenphase::loadflow_formats
    evenphase::quality_meter
    evenphase::recording_flags
    evenphase::sequence_engine
    evenphase::wire)
target_include_directories(evenphase SYSTEM PRIVATE "${CMAKE_CURRENT_BINARY_DIR}/generated")

add_subdirectory(advise)
add_subdirectory(check)
add_subdirectory(filter)
add_subdirectory(history)
add_subdirectory(keys)
add_subdirectory(report)
