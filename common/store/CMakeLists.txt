evenphase_library(store LAYER runtime
  SOURCES
    blob.cc
    control_rows.cc
    delete_rows.cc
    event_codec.cc
    interval_codec.cc
    interval_parts.cc
    lease_rows.cc
    location.cc
    postgres_connection.cc
    queries.cc
    read_rows.cc
    schema.cc
    sqlite_connection.cc
    store.cc
    write_rows.cc
  PUBLIC evenphase::history
  PRIVATE PkgConfig::pq PkgConfig::sqlite)
