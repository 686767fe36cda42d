#pragma once

#include <optional>

#include "services/sequence/engine/events/event_draft.h"

namespace evenphase {

class Archive;

// Follows one kind of polyphase event: dips, swells, interruptions or overcurrents.
class ThresholdWatch {
 public:
  struct Rule {
    EventKind kind = EventKind::kDip;
    // In volts or amperes. Absent for each channel's sliding reference.
    std::optional<double> reference;
    double threshold_pct = 0;
    double hysteresis_pct = 0;
  };

  // No start or end is placed more than this many periods before the cycle that shows it starts,
  // and placing it reads this many periods past that cycle's end.
  static constexpr double kReachCycles = 1;

  explicit ThresholdWatch(const Rule& rule);

  // Gives the event that the reading ends.
  std::optional<EventDraft> Update(const WatchedChannels& channels, const CycleChange& reading);
  std::optional<EventDraft> Finish(double position);

  std::optional<EventDraft>& open() { return open_; }
  const std::optional<EventDraft>& open() const { return open_; }

  void Transfer(Archive& archive);

 private:
  double Reference(const WatchedChannel& channel) const;
  // Of two channels' levels, the one that decides.
  double Deciding(std::optional<double> level, double other) const;
  bool IsPast(double level, double limit) const { return rising_ ? level > limit : level < limit; }
  double Locate(const WatchedChannels& channels, const CycleChange& reading, bool is_start) const;
  void NoteExtremes(const WatchedChannels& channels);
  EventDraft Close(double position, bool unseen);

  Rule rule_;
  bool rising_;
  // As shares of the reference.
  double start_level_;
  double end_level_;
  std::optional<EventDraft> open_;
  std::optional<double> extreme_level_;
  double last_end_ = 0;
};

}  // namespace evenphase
