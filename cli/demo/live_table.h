#pragma once

#include <optional>

#include "cli/table_writer.h"
#include "common/bus/bus_link.h"
#include "common/signal/samples.h"
#include "evenphase/v1/measurement.pb.h"
#include "evenphase/v1/network_state.pb.h"
#include "evenphase/v1/setpoint.pb.h"

namespace evenphase {

// Listens to the bus of a site with one stream, and prints a row a second. The simulator's
// filter changes what is measured. With a recording, the neutral current after the filter is what
// the edge agent's reference currents would leave.
class LiveTable {
 public:
  LiveTable(const BusAccess& access, const OutputOptions& output, bool has_filter);

  // Takes some 50 ms.
  void Listen();
  void Finish();
  bool has_windows() const { return windows_ > 0; }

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
  bool has_filter_;
  // Of the neutral current, over the frames with a reference since the last window.
  struct NeutralSums {
    bool closes_loop = false;
    double load_squares = 0;
    double all_samples = 0;
    double source_squares = 0;
    double settled_samples = 0;
  };
  NeutralSums sums_;
  bool filter_runs_ = false;
  std::optional<double> neutral_before_amperes_;
  std::optional<double> neutral_after_amperes_;
  int windows_ = 0;
  bool row_is_due_ = false;
  std::optional<Instant> unprinted_since_;
};

}  // namespace evenphase
