evenphase_test(common_test
  SOURCES
    math/filter_reference_test.cc
    math/phasor_test.cc
    signal/interpolation_test.cc
    site/site_test.cc
    wire/frame_codec_test.cc
  PRIVATE evenphase::site evenphase::wire)

add_subdirectory(base)
add_subdirectory(bus)
add_subdirectory(export)
add_subdirectory(filter)
add_subdirectory(ownership)
add_subdirectory(recording)
add_subdirectory(store)
