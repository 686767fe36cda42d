evenphase_library(sequence_engine LAYER engine
  SOURCES
    current_coordinates.cc
    effective_power.cc
    frequency_fit.cc
    harmonic_analysis.cc
    magnitude_unbalance.cc
    measure_window.cc
    remarks.cc
    stream_analyzer.cc
    unbalance_chart.cc
    voltage_triangle.cc
    window_resampler.cc
  PUBLIC evenphase::history)

add_subdirectory(events)
add_subdirectory(flicker)
add_subdirectory(wiring)
