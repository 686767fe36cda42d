evenphase_library(report LAYER engine
  SOURCES
    charts.cc
    criteria.cc
    event_summary.cc
    limits.cc
    limits_file.cc
    measure.cc
    plots.cc
    report_builder.cc
    report_html.cc
    report_json.cc
    summary.cc
    tally.cc
    wording.cc
  PUBLIC evenphase::history
  PRIVATE evenphase::config)
