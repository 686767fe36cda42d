#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "common/runtime/clock.h"
#include "common/site/site.h"
#include "evenphase/v1/measurement.pb.h"
#include "evenphase/v1/network_state.pb.h"
#include "services/loadflow/server/solve_metrics.h"

namespace evenphase {

// No time passes between live solves, so a control that waited out its delay would never act.
NetworkModel WithPromptControls(const NetworkModel& model);

// The position of a load. Throws InputError at `where` for an unknown one.
std::size_t RequireLoad(const NetworkModel& model, const std::string& name, Problem where);

// One network of the site, with the newest values of its meters.
class LiveNetwork {
 public:
  // Reads the network file. Throws InputError, also for a meter on an unknown load.
  explicit LiveNetwork(NetworkSettings settings);

  const NetworkSettings& settings() const { return settings_; }
  const NetworkModel& model() const { return solver_.model(); }
  // As the file describes it, whatever the controls have done since.
  const NetworkModel& file_model() const { return file_model_; }

  // Some meter has given no values yet.
  bool IsWaiting() const;
  // Takes what is newer in another owner's state, so that a silent meter keeps its values.
  void Resume(const v1::NetworkState& last);
  void AskForState() { changed_ = true; }
  void Take(const v1::Measurement& measurement);
  // Absent when no value has come and no meter has turned stale since the last state.
  std::optional<v1::NetworkState> NextState(SolveMetrics& metrics);

 private:
  struct Meter {
    LoadOverride values;  // Without powers until some have come.
    Instant arrived;
    double age_on_arrival_seconds = 0;
    v1::MeterState state;

    double AgeSeconds() const { return age_on_arrival_seconds + SecondsSince(arrived); }
  };

  // Throws InputError, and then leaves the meter as it was.
  void Update(Meter& meter, const v1::Measurement& measurement) const;

  NetworkSettings settings_;
  NetworkModel file_model_;
  ControlledSolver solver_;
  std::vector<Meter> meters_;
  bool changed_ = true;
  std::uint64_t states_ = 0;
};

}  // namespace evenphase
