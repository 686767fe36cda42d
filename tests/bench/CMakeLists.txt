# Too long for a test. docs/reports.md has the command.
add_executable(report_week report_week.cc)
set_target_properties(report_week PROPERTIES RUNTIME_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/tests/bin")
target_compile_options(report_week PRIVATE ${EVENPHASE_WARNINGS})
target_link_libraries(report_week PRIVATE evenphase::program evenphase::quality_meter simulated_week)

add_executable(meter_state meter_state.cc)
set_target_properties(meter_state PROPERTIES RUNTIME_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/tests/bin")
target_compile_options(meter_state PRIVATE ${EVENPHASE_WARNINGS})
target_link_libraries(meter_state PRIVATE evenphase::quality_meter)

add_executable(filter_step filter_step.cc)
set_target_properties(filter_step PROPERTIES RUNTIME_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/tests/bin")
target_compile_options(filter_step PRIVATE ${EVENPHASE_WARNINGS})
target_link_libraries(filter_step PRIVATE evenphase::filter fmt::fmt)
