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
add_subdirectory(intervals)

evenphase_library(quality_meter LAYER engine
  SOURCES quality_meter.cc
  PUBLIC evenphase::events evenphase::flicker evenphase::sequence_engine
  PRIVATE evenphase::intervals)
