find_package(GTest REQUIRED)
include(GoogleTest)

add_library(test_support STATIC support/files.cc support/signals.cc)
target_compile_options(test_support PRIVATE ${EVENPHASE_WARNINGS})
target_compile_definitions(test_support PRIVATE EVENPHASE_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
target_link_libraries(test_support PUBLIC evenphase::signal GTest::gmock GTest::gtest_main)

# evenphase_test(NAME SOURCES ... PRIVATE ...) makes one GoogleTest program and registers its cases.
# With ONE_PROCESS they run as one test, so that they can share something that is slow to start.
function(evenphase_test name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "ONE_PROCESS" "" "SOURCES;PRIVATE")
  add_executable(${name} ${arg_SOURCES})
  set_target_properties(${name} PROPERTIES RUNTIME_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/tests/bin")
  # Optimising a test's own code doubles its compile time and gains nothing.
  target_compile_options(${name} PRIVATE ${EVENPHASE_WARNINGS} -O0)
  target_link_libraries(${name} PRIVATE test_support ${arg_PRIVATE})
  if(arg_ONE_PROCESS)
    add_test(NAME ${name} COMMAND ${name})
    set_tests_properties(${name} PROPERTIES LABELS unit)
  else()
    gtest_discover_tests(${name} DISCOVERY_MODE PRE_TEST NO_PRETTY_VALUES PROPERTIES LABELS unit)
  endif()
endfunction()

add_subdirectory(bench)
add_subdirectory(cli)
add_subdirectory(common)
add_subdirectory(edge-agent)
add_subdirectory(services/compensation)
add_subdirectory(services/loadflow)
add_subdirectory(services/sequence)
add_subdirectory(system)
