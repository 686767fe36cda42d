set(generated "${PROJECT_BINARY_DIR}/generated")
file(MAKE_DIRECTORY "${generated}")
file(GLOB all_protos CONFIGURE_DEPENDS "${CMAKE_CURRENT_SOURCE_DIR}/evenphase/v1/*.proto")

# Sets `sources` to the C++ of the named protos. `kind` is pb for messages or grpc.pb for services.
function(evenphase_generate sources kind)
  set(flags "--cpp_out=${generated}")
  if(kind STREQUAL "grpc.pb")
    set(flags "--grpc_out=${generated}" "--plugin=protoc-gen-grpc=${EVENPHASE_GRPC_PLUGIN}")
  endif()
  foreach(name IN LISTS ARGN)
    set(stem "${generated}/evenphase/v1/${name}.${kind}")
    add_custom_command(OUTPUT "${stem}.cc" "${stem}.h"
      COMMAND protobuf::protoc ${flags} -I "${CMAKE_CURRENT_SOURCE_DIR}" "evenphase/v1/${name}.proto"
      DEPENDS ${all_protos})
    list(APPEND outputs "${stem}.cc")
  endforeach()
  set(${sources} ${outputs} PARENT_SCOPE)
endfunction()

# The messages need no gRPC, so the edge agent and the CLI link none.
evenphase_generate(messages pb
  admin advice bus compensation fault history loadflow measurement network_source network_state
  phasor samples sequence setpoint)
evenphase_library(messages LAYER runtime SOURCES ${messages} PUBLIC protobuf::libprotobuf)
target_include_directories(evenphase_messages SYSTEM PUBLIC "${generated}")

evenphase_generate(stubs grpc.pb admin compensation history loadflow sequence)
evenphase_library(stubs LAYER runtime SOURCES ${stubs} PUBLIC evenphase::messages PkgConfig::grpc)

# Every message in one file, for clients without reflection and for listeners on the bus.
add_custom_command(OUTPUT "${PROJECT_BINARY_DIR}/evenphase.protoset"
  COMMAND protobuf::protoc "--descriptor_set_out=${PROJECT_BINARY_DIR}/evenphase.protoset"
          --include_imports -I "${CMAKE_CURRENT_SOURCE_DIR}" ${all_protos}
  DEPENDS ${all_protos})
add_custom_target(protoset DEPENDS "${PROJECT_BINARY_DIR}/evenphase.protoset")
add_dependencies(evenphase_messages protoset)
