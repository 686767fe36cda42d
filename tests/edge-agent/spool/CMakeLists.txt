evenphase_test(spool_test
  SOURCES spool_test.cc
  PRIVATE evenphase::spool)

# It is loaded before a sanitizer's own library, and so cannot use that.
add_library(shifted_clock MODULE shifted_clock.c)
target_compile_definitions(shifted_clock PRIVATE _GNU_SOURCE)
target_compile_options(shifted_clock PRIVATE -Wall -Wextra -Werror -fno-sanitize=all)
target_link_options(shifted_clock PRIVATE -fno-sanitize=all)
set_target_properties(shifted_clock PROPERTIES
  LIBRARY_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/tests/bin")
