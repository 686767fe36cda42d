#pragma once

#include <array>
#include <cstddef>
#include <optional>
#include <vector>

#include "common/history/quality_settings.h"
#include "services/sequence/engine/events/event_draft.h"

namespace evenphase {

class Archive;

// Follows rapid voltage changes: the spans between two steady states that hold no dip or swell.
class RapidChangeWatch {
 public:
  RapidChangeWatch(const QualitySettings& settings, double nominal_volts, double nominal_hz);

  // Gives the change that the reading ends, which is a second after its end. `disturbed` says that
  // a dip or a swell is under way, or has only just ended.
  std::optional<EventDraft> Update(const CycleChange& reading, bool disturbed);
  std::optional<EventDraft> Finish();

  std::optional<EventDraft>& open() { return open_; }

  void Transfer(Archive& archive);

 private:
  // A channel's last second of half-cycle values.
  class Second {
   public:
    explicit Second(std::size_t length) : length_(length) {}

    void Add(double volts);
    void Clear() { *this = Second(length_); }
    // A run's first second is a few values short, since no cycle reaches back before it.
    bool IsNearlyFull() const { return 20 * values_.size() >= 19 * length_; }
    double Mean() const { return sum_ / static_cast<double>(values_.size()); }
    bool IsSteady(double band_volts);
    // How many of the newest values lie within the band of their own mean.
    std::size_t SteadyCount(double band_volts) const;
    void Transfer(Archive& archive);

   private:
    void Recount();

    std::size_t length_;
    std::vector<double> values_;
    std::size_t oldest_ = 0;
    double sum_ = 0;
    // No value lies outside these, but those that set them may have left.
    double lowest_ = 0;
    double highest_ = 0;
  };

  struct Channel {
    Second second;
    CycleRms newest;
    std::optional<double> steady_volts;  // The last mean before the change.
  };

  bool HasSettled();
  void NoteChange(std::size_t phase, double volts);
  std::optional<EventDraft> Close(bool unseen);

  double nominal_volts_;
  double band_volts_;
  double narrow_band_volts_;
  std::size_t length_;
  std::array<Channel, kPhases> channels_;
  bool steady_ = false;
  // The state holds until the channel that broke it has had so many more values.
  std::size_t frozen_phase_ = 0;
  std::size_t frozen_values_ = 0;
  std::optional<EventDraft> open_;
};

}  // namespace evenphase
