evenphase_library(loadflow_engine LAYER engine
  SOURCES
    advice/causes.cc
    advice/condense.cc
    advice/downstream.cc
    advice/figures.cc
    advice/filter_placement.cc
    advice/filter_prediction.cc
    advice/linear_estimate.cc
    advice/phase_moves.cc
    advice/rephasing.cc
    advice/shunt_filter.cc
    circuit/bus_levels.cc
    circuit/centre_taps.cc
    circuit/circuit.cc
    circuit/earthing.cc
    circuit/null_space.cc
    circuit/supply.cc
    complex_matrix.cc
    controls/capacitor_control.cc
    controls/controlled_solver.cc
    controls/regulator.cc
    element.cc
    elements/core_loss.cc
    elements/generator.cc
    elements/line.cc
    elements/load.cc
    elements/shunt.cc
    elements/transformer.cc
    elements/voltage_response.cc
    elements/voltage_source.cc
    elements/wiring.cc
    faults/equivalent_source.cc
    faults/fault_batch.cc
    faults/fault_equations.cc
    faults/fault_report.cc
    faults/fault_request.cc
    faults/fault_site.cc
    faults/fault_study.cc
    faults/fault_sweep.cc
    faults/joint_faults.cc
    faults/linear_circuit.cc
    faults/prefault.cc
    faults/selected_inverse.cc
    faults/telecom.cc
    flow_solver.cc
    lines/earth_return.cc
    lines/geometry_checks.cc
    lines/line_geometry.cc
    meter_doubts.cc
    metered_load.cc
    network_model.cc
    solver/convergence.cc
    solver/equations.cc
    solver/flat_start.cc
    solver/nodal_matrix.cc
    solver/results.cc
    solver/sparse_lu.cc
    solver/stability.cc
    solver/voltage_holds.cc
    studies/batch.cc
    studies/flow_report.cc
    studies/violations.cc
  PUBLIC evenphase::math
  PRIVATE Eigen3::Eigen SuiteSparse::KLU Threads::Threads)
# At -O2, GCC 12 leaves the loops over the scenarios scalar.
set_source_files_properties(advice/linear_estimate.cc PROPERTIES
  COMPILE_OPTIONS "$<$<CONFIG:Release>:-O3>")
