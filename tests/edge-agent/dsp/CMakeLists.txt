evenphase_test(dsp_test SOURCES dsp_test.cc PRIVATE evenphase::edge_dsp)

# The board of tests/system/test_dsp.py. Its buffers have 16 bits to an octet, as a C2000's do, and
# it cannot be built if the codec or the example names a type that such a processor lacks.
set(firmware "${PROJECT_SOURCE_DIR}/edge-agent/dsp/firmware")
add_library(example_firmware OBJECT "${firmware}/evp_link.c" "${firmware}/example_firmware.c")
target_compile_definitions(example_firmware PUBLIC EVP_OCTET=uint_least16_t)
target_compile_options(example_firmware PRIVATE -include "${CMAKE_CURRENT_SOURCE_DIR}/small_processor.h")
evenphase_strict_c(example_firmware)

add_executable(dsp_board host_board.c)
set_target_properties(dsp_board PROPERTIES RUNTIME_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/tests/bin")
target_compile_definitions(dsp_board PRIVATE _POSIX_C_SOURCE=200809L)
target_include_directories(dsp_board PRIVATE "${PROJECT_SOURCE_DIR}")
target_link_libraries(dsp_board PRIVATE example_firmware)
evenphase_strict_c(dsp_board)
