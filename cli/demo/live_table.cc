#include "cli/demo/live_table.h"

#include <cmath>
#include <iostream>

#include "common/bus/topics.h"
#include "common/wire/frame_codec.h"

namespace evenphase {
namespace {

std::optional<double> If(bool present, double value) {
  return present ? std::optional(value) : std::nullopt;
}

}  // namespace

LiveTable::LiveTable(const BusAccess& access, const OutputOptions& output)
    : bus_({.program = "evenphase-demo",
            .access = access,
            .topics = {std::string(kSamplesTopic), std::string(kReferencesTopic),
                       std::string(kMeasurementsTopic), std::string(kStatesTopic)}}),
      table_(std::cout, output) {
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
  neutral_after_amperes_ =
      If(samples_ > 0 && measurement_.has_neutral_current(), std::sqrt(sum_of_squares_ / samples_));
  sum_of_squares_ = samples_ = 0;
  row_is_due_ = ++windows_ % kWindowsPerRow == 3;
}

void LiveTable::AddReference(const v1::ReferenceFrame& reference) {
  const v1::FilterCurrents& filter = reference.currents();
  const int count = static_cast<int>(frame_.samples.size());
  if (reference.epoch() != frame_.epoch || reference.first_sample_index() != frame_.first_index ||
      filter.a_amperes_size() != count || filter.b_amperes_size() != count ||
      filter.c_amperes_size() != count) {
    return;
  }
  for (int n = 0; n < count; ++n, ++samples_) {
    const auto [a, b, c] = Currents(frame_.samples[n]);
    sum_of_squares_ +=
        std::pow(a + b + c - filter.a_amperes(n) - filter.b_amperes(n) - filter.c_amperes(n), 2);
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
      .Add("neutral_before_a",
           If(measurement_.has_neutral_current(), measurement_.neutral_current().rms()), 2)
      .Add("neutral_after_a", neutral_after_amperes_, 2);
}

}  // namespace evenphase
