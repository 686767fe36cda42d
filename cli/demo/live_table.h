#pragma once

#include <optional>

#include "cli/table_writer.h"
#include "common/bus/bus_link.h"
#include "common/signal/samples.h"
#include "evenphase/v1/measurement.pb.h"
#include "evenphase/v1/network_state.pb.h"
#include "evenphase/v1/setpoint.pb.h"

namespace evenphase {

// Listens to the bus of a site with one stream, and prints a row a second. The neutral current
// after the filter comes from the edge agent's own reference currents, so it shows the whole loop.
class LiveTable {
 public:
  LiveTable(const BusAccess& access, const OutputOptions& output);

  // Takes some 50 ms.
  void Listen();
  void Finish();

 private:
  void Handle(const BusMessage& message);
  void AddReference(const v1::ReferenceFrame& reference);
  void AddCells();
  void PrintRow();

  BusLink bus_;
  TableWriter table_;
  v1::Measurement measurement_;
  v1::NetworkState state_;
  SampleBlock frame_;
  // Of the source's neutral current, since the last window.
  double sum_of_squares_ = 0;
  double samples_ = 0;
  std::optional<double> neutral_after_amperes_;
  int windows_ = 0;
  bool row_is_due_ = false;
  std::optional<Instant> unprinted_since_;
};

}  // namespace evenphase
