#include "cli/demo/live_table.h"

#include <algorithm>
#include <cmath>
#include <iostream>

#include "common/bus/topics.h"
#include "common/wire/frame_codec.h"

namespace evenphase {
namespace {

std::optional<double> If(bool present, double value) {
  return present ? std::optional(value) : std::nullopt;
}

bool HasSamples(const v1::FilterCurrents& currents, int count) {
  return currents.a_amperes_size() == count && currents.b_amperes_size() == count &&
         currents.c_amperes_size() == count;
}

std::optional<double> HighestCurrentThd(const v1::Measurement& measurement) {
  std::optional<double> highest;
  for (const v1::PhaseMeasurement& phase : measurement.phases())
    highest =
        std::max(highest, If(phase.current().has_thd_ratio(), 100 * phase.current().thd_ratio()));
  return highest;
}

}  // namespace

LiveTable::LiveTable(const BusAccess& access, const OutputOptions& output, bool has_filter)
    : bus_({.program = "evenphase-demo",
            .access = access,
            .topics = {std::string(kSamplesTopic), std::string(kReferencesTopic),
                       std::string(kMeasurementsTopic), std::string(kStatesTopic)}}),
      table_(std::cout, output),
      has_filter_(has_filter) {
  AddCells();
  table_.EndHeader();
}

void LiveTable::Listen() {
  const Instant end = Now() + kLoopWait;
  while (Now() < end) {
    if (const std::optional<BusMessage> message = bus_.Receive(kLoopWait)) Handle(*message);
  }
  // A short record, or one with gaps, may never reach the window that is due.
  constexpr double kPauseSeconds = 0.6;
  if (unprinted_since_ && SecondsSince(*unprinted_since_) > kPauseSeconds) PrintRow();
  if (!std::cout) throw std::runtime_error("standard output was closed, so everything was stopped");
}

void LiveTable::Finish() { table_.Finish(); }

void LiveTable::PrintRow() {
  AddCells();
  table_.EndRow();
  table_.Flush();
  row_is_due_ = false;
  unprinted_since_.reset();
}

void LiveTable::Handle(const BusMessage& message) {
  constexpr int kWindowsPerRow = 5;
  v1::SampleFrame frame;
  v1::ReferenceFrame reference;
  if (message.topic.starts_with(kSamplesTopic) && message.Parse(frame)) frame_ = UnpackFrame(frame);
  if (message.topic.starts_with(kReferencesTopic) && message.Parse(reference))
    AddReference(reference);
  if (message.topic.starts_with(kStatesTopic)) message.Parse(state_);
  if (!message.topic.starts_with(kMeasurementsTopic)) return;
  // A row waits for the next window, by when the network's state has caught up with its own.
  if (row_is_due_) PrintRow();
  unprinted_since_ = Now();
  message.Parse(measurement_);
  const bool has_neutral = measurement_.has_neutral_current();
  neutral_before_amperes_ =
      If(has_neutral, sums_.closes_loop ? std::sqrt(sums_.load_squares / sums_.all_samples)
                                        : measurement_.neutral_current().rms());
  neutral_after_amperes_ = If(has_neutral && sums_.settled_samples > 0,
                              std::sqrt(sums_.source_squares / sums_.settled_samples));
  filter_runs_ = sums_.all_samples > 0;
  sums_ = {};
  row_is_due_ = ++windows_ % kWindowsPerRow == 3;
}

void LiveTable::AddReference(const v1::ReferenceFrame& reference) {
  const bool closes_loop = reference.has_injection();
  const v1::FilterCurrents& filter =
      closes_loop ? reference.injection().currents() : reference.currents();
  const int count = static_cast<int>(frame_.samples.size());
  if (reference.epoch() != frame_.epoch || reference.first_sample_index() != frame_.first_index ||
      !HasSamples(filter, count)) {
    return;
  }
  sums_.closes_loop = closes_loop;
  for (int n = 0; n < count; ++n) {
    const auto [a, b, c] = Currents(frame_.samples[n]);
    const double injected = filter.a_amperes(n) + filter.b_amperes(n) + filter.c_amperes(n);
    const double load = a + b + c + (closes_loop ? injected : 0);
    sums_.load_squares += load * load;
    ++sums_.all_samples;
    if (!reference.settled()) continue;
    sums_.source_squares += std::pow(load - injected, 2);
    ++sums_.settled_samples;
  }
}

void LiveTable::AddCells() {
  const auto percent = [](const auto& owner) {
    return If(owner.has_negative_factor(), 100 * owner.negative_factor().ratio());
  };
  const v1::BusSolution& worst = state_.solution().worst_bus();
  table_.Add("start_s", measurement_.start_seconds(), 1)
      .Add("frequency_hz", If(measurement_.has_frequency_hz(), measurement_.frequency_hz()), 3)
      .Add("u2_pct", percent(measurement_.voltage_sequence()), 2)
      .Add("i2_pct", percent(measurement_.current_sequence()), 2)
      .Add("worst_bus", !state_.problem().empty() ? "(no solution)"
                        : state_.stale()          ? "(stale)"
                                                  : worst.name())
      .Add("bus_u2_pct", state_.stale() ? std::nullopt : percent(worst), 2)
      .Add("neutral_before_a", neutral_before_amperes_, 2)
      .Add("neutral_after_a", neutral_after_amperes_, 2)
      .Add("i_thd_pct", HighestCurrentThd(measurement_), 2)
      .Add("filter", !has_filter_   ? ""
                     : filter_runs_ ? "armed"
                                    : "advisory");
}

}  // namespace evenphase
