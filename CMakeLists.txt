cmake_minimum_required(VERSION 3.25)
project(evenphase VERSION 0.1.0 LANGUAGES C CXX)

option(EVENPHASE_BUILD_TESTS "Build the tests" ON)
set(EVENPHASE_SANITIZERS "" CACHE STRING "Value of -fsanitize=, such as address,undefined")

include(cmake/compiler.cmake)
include(cmake/dependencies.cmake)
include(cmake/targets.cmake)

add_subdirectory(proto)
add_subdirectory(common)
add_subdirectory(edge-agent)
add_subdirectory(services/bus)
add_subdirectory(services/compensation)
add_subdirectory(services/loadflow)
add_subdirectory(services/sequence)
add_subdirectory(cli)

if(EVENPHASE_BUILD_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
