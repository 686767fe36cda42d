evenphase_library(spool LAYER runtime
  SOURCES file_syncer.cc segment_reader.cc spool.cc spool_folder.cc spool_format.cc
  PUBLIC evenphase::base
  PRIVATE fmt::fmt Threads::Threads)

evenphase_library(courier LAYER server
  SOURCES courier.cc spool_report.cc
  PUBLIC evenphase::bus evenphase::spool evenphase::wire)
