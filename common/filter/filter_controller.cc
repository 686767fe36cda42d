#include "common/filter/filter_controller.h"

#include <algorithm>
#include <cmath>
#include <optional>

#include "common/filter/cycle_meter.h"
#include "common/filter/filter_limiter.h"
#include "common/filter/phase_history.h"
#include "common/filter/rating_shares.h"
#include "common/filter/strategy_reference.h"
#include "common/signal/samples.h"

namespace evenphase {
namespace {

// After a fade begins: its own cycle, one for the prediction, and two to measure and move shares.
constexpr int kChangeCycles = 4;

int CyclesToMeasure(const FilterPlan& plan) {
  return (IsInstantaneous(plan.law.strategy) ? 0 : 1) + (plan.IsLate() ? 1 : 0) +
         (plan.limits.Any() ? 1 : 0);
}

FilterOrders OrdersOf(const FilterPlan& plan) {
  return plan.law.strategy == Strategy::kSelective ? plan.goals.harmonics : FilterOrders{};
}

void FadeFrom(const PhaseValues& old, double ratio, PhaseValues& values) {
  for (std::size_t p = 0; p < kPhases; ++p) values[p] = old[p] + ratio * (values[p] - old[p]);
}

}  // namespace

// The stages are: the strategy's reference, its prediction, the shares of the rating, the limiter.
class FilterController::Stages {
 public:
  Stages(double sample_rate_hz, double nominal_frequency_hz, const FilterPlan& plan, Output output)
      : sample_rate_hz_(sample_rate_hz),
        output_(output),
        wanted_(plan),
        current_(plan),
        limiter_(sample_rate_hz, nominal_frequency_hz, plan.limits),
        meter_(sample_rate_hz / nominal_frequency_hz),
        references_(2 * LongestCycle()),
        sharer_(sample_rate_hz, limiter_.cycle_samples(), LongestCycle()) {
    meter_.MeasureOrders(OrdersOf(plan));
    Restart(meter_.cycle_samples());
  }

  void SetPlan(const FilterPlan& plan) {
    if (plan == wanted_) return;
    Validate(plan);
    wanted_ = plan;
    change_waits_ = true;
    MeasureOrdersInUse();
    if (gain_ == 0 || references_.size() == 0) AdoptAtOnce();
  }

  void Restart(double cycle_samples) {
    meter_.Restart(cycle_samples);
    references_.Clear();
    sharer_.Clear();
    gain_ = 0;
    AdoptAtOnce();
  }

  PhaseValues Step(const PhaseValues& volts, const PhaseValues& load_amperes) {
    if (!std::ranges::all_of(volts, IsUsable) || !std::ranges::all_of(load_amperes, IsUsable))
      return Stop(FilterState::kValueMissing);
    if (change_waits_) BeginFadeIfReady();
    FilterInstant instant = {.volts = volts, .load_amperes = load_amperes};
    const bool live = TakeReference(instant);
    // With one live phase the voltage passes through zero, so a short collapse keeps the cycle.
    collapsed_samples_ = live ? 0 : collapsed_samples_ + 1;
    if (collapsed_samples_ > meter_.cycle_samples() / 8 + 1)
      return Stop(FilterState::kVoltageCollapsed);
    const PhaseValues amperes = Shape(instant.reference_amperes);
    Measure(instant);
    state_ = gain_ < 1 ? FilterState::kStarting : FilterState::kRunning;
    if (!live) state_ = FilterState::kVoltageCollapsed;
    return limiter_.Step(live ? amperes : PhaseValues{});
  }

  PartShares Shares() const {
    const PartValues wanted = WantedAmperes(meter_.means());
    PartShares shares;
    for (std::size_t k = 0; k < kFilterParts; ++k) shares[k] = {wanted[k], gain_ * shares_[k]};
    return shares;
  }

  const FilterPlan& plan() const { return wanted_; }
  FilterState state() const { return state_; }
  double sample_rate_hz() const { return sample_rate_hz_; }
  double cycle_samples() const { return meter_.cycle_samples(); }

 private:
  struct Course {
    explicit Course(const FilterPlan& plan) : reference(plan) {}
    StrategyReference reference;
    PastReader reader;
  };

  const FilterPlan& InForce() const { return current_.reference.plan(); }

  bool IsMeasured(const FilterPlan& plan) const {
    return meter_.cycles() >= CyclesToMeasure(plan) && meter_.Knows(OrdersOf(plan));
  }

  // With room for the interpolation.
  std::size_t LongestCycle() const {
    return static_cast<std::size_t>(meter_.cycle_samples() / (1 - kFilterFrequencyRange)) + 16;
  }

  PhaseValues Stop(FilterState state) {
    if (references_.size() > 0) Restart(meter_.cycle_samples());
    state_ = state;
    return limiter_.Step({});
  }

  void MeasureOrdersInUse() {
    meter_.MeasureOrders(OrdersOf(wanted_) | OrdersOf(InForce()) |
                         (fading_ ? OrdersOf(fading_->reference.plan()) : FilterOrders{}));
  }

  // For a filter that carries no current, so that nothing can jump.
  void AdoptAtOnce() {
    Adopt();
    fading_.reset();
    EndChange();
    MeasureOrdersInUse();
    shares_ = target_shares_ = wanted_.limits.Any() ? PartValues{} : kWholeShares;
    gain_ = references_.size() == 0 && !wanted_.NeedsHistory() ? 1 : 0;
  }

  void BeginFadeIfReady() {
    if (fading_ || !IsMeasured(wanted_)) return;
    fading_ = current_;
    fade_ratio_ = 0;
    Adopt();
    guard_ = LooserOf(guard_, wanted_.limits);
    limiter_.SetLimits(guard_);
    sums_to_zero_ = sums_to_zero_ && !wanted_.HasNeutral();
    change_cycles_left_ = kChangeCycles + 1;
  }

  void Adopt() {
    change_waits_ = false;
    current_ = Course(wanted_);
    current_.reader = ReaderFor(wanted_);
    if (meter_.cycles() > 0) current_.reference.Update(meter_.means());
  }

  void EndChange() {
    change_cycles_left_ = 0;
    guard_ = InForce().limits;
    limiter_.SetLimits(guard_);
    sums_to_zero_ = !InForce().HasNeutral();
  }

  // The prediction is the cycle before alone. Adding what has changed since would follow a step
  // sooner, but it has a gain of up to three, and rings on a weak grid.
  PastReader ReaderFor(const FilterPlan& plan) const {
    constexpr double kLeastAge = 4;
    if (!plan.IsLate() || (!plan.predict && output_ == Output::kCommand)) return {};
    const double cycle = meter_.cycle_samples();
    const double delay = plan.delay_seconds * sample_rate_hz_;
    const double lag = sample_rate_hz_ / (2 * kPi * plan.bandwidth_hz);
    if (!plan.predict) return {std::fmod(delay + lag, cycle), 0, cycle};
    double age = cycle - std::fmod(delay, cycle);
    while (age < kLeastAge) age += cycle;
    if (output_ == Output::kArriving) return {cycle, 0, cycle};
    return {age, lag, cycle};
  }

  // False when the voltage has collapsed.
  bool TakeReference(FilterInstant& instant) const {
    const std::optional<PhaseValues> reference =
        current_.reference.At(instant.volts, instant.load_amperes, meter_, instant.chosen_watts);
    if (!reference) return false;
    instant.reference_amperes = *reference;
    if (fading_) {
      double unused_watts = 0;
      FadeFrom(fading_->reference.At(instant.volts, instant.load_amperes, meter_, unused_watts)
                   .value_or(PhaseValues{}),
               fade_ratio_, instant.reference_amperes);
    }
    return true;
  }

  PhaseValues Shape(const PhaseValues& reference_amperes) {
    const double cycle_step = 1 / meter_.cycle_samples();
    references_.Push(reference_amperes);
    PhaseValues amperes = current_.reader.Read(references_);
    if (fading_) {
      FadeFrom(fading_->reader.Read(references_), fade_ratio_, amperes);
      fade_ratio_ += cycle_step;
      if (fade_ratio_ >= 1) fading_.reset();
    }
    sharer_.Record(amperes, meter_.rotor());
    if (shares_ != target_shares_) MoveShares(cycle_step);
    if (shares_ != kWholeShares) amperes = parts_.Mix(amperes, meter_.rotor(), shares_);
    if (gain_ < 1) {
      if (IsMeasured(InForce())) gain_ = std::min(1.0, gain_ + cycle_step);
      FadeFrom({}, gain_, amperes);
    }
    if (sums_to_zero_) amperes[2] = -(amperes[0] + amperes[1]);
    return amperes;
  }

  // Along a straight line, on which every point fits the rating if both ends do.
  void MoveShares(double cycle_step) {
    move_ratio_ += 2 * cycle_step;
    for (std::size_t k = 0; k < kFilterParts; ++k)
      shares_[k] = std::lerp(moved_from_[k], target_shares_[k], std::min(move_ratio_, 1.0));
  }

  void Measure(FilterInstant instant) {
    if (!InForce().HasNeutral()) {
      instant.volts = WithoutZeroSequence(instant.volts);
      instant.load_amperes = WithoutZeroSequence(instant.load_amperes);
    }
    const CycleMeter::Progress progress = meter_.Add(instant);
    if (progress == CycleMeter::Progress::kNone || meter_.cycles() == 0) return;
    const bool cycle_ended = progress == CycleMeter::Progress::kCycle;
    current_.reference.Update(meter_.means());
    if (cycle_ended) current_.reader = ReaderFor(InForce());
    if (InForce().limits.Any() || shares_ != kWholeShares) {
      Complex response = current_.reader.response();
      if (fading_) response += (1 - fade_ratio_) * (fading_->reader.response() - response);
      parts_ = FundamentalParts::Of(meter_.means(), response);
    }
    if (cycle_ended) EndCycle();
  }

  void EndCycle() {
    if (change_cycles_left_ > 1) {
      --change_cycles_left_;
    } else if (change_cycles_left_ == 1) {
      EndChange();
      MeasureOrdersInUse();
    }
    if (meter_.cycles() < CyclesToMeasure(InForce())) return;
    target_shares_ = InForce().limits.Any()
                         ? sharer_.Share(InForce(), parts_, meter_.cycle_samples())
                         : kWholeShares;
    if (gain_ == 0) shares_ = target_shares_;
    moved_from_ = shares_;
    move_ratio_ = 0;
  }

  double sample_rate_hz_;
  Output output_;
  FilterPlan wanted_;
  bool change_waits_ = false;
  int change_cycles_left_ = 0;
  Course current_;
  std::optional<Course> fading_;  // The plan before, while it fades out.
  double fade_ratio_ = 0;
  FilterLimits guard_;  // The limiter's. During a change they cover both plans.
  bool sums_to_zero_ = false;
  FilterLimiter limiter_;
  CycleMeter meter_;
  RecentValues<PhaseValues> references_;
  RatingSharer sharer_;
  FundamentalParts parts_;
  PartValues shares_ = {};
  PartValues target_shares_ = {};
  PartValues moved_from_ = {};
  double move_ratio_ = 0;
  double gain_ = 0;
  double collapsed_samples_ = 0;
  FilterState state_ = FilterState::kStarting;
};

FilterController::FilterController(double sample_rate_hz, double nominal_frequency_hz,
                                   const FilterPlan& plan, Output output) {
  Validate(plan);
  stages_ = std::make_unique<Stages>(sample_rate_hz, nominal_frequency_hz, plan, output);
}

FilterController::FilterController(FilterController&&) noexcept = default;
FilterController& FilterController::operator=(FilterController&&) noexcept = default;
FilterController::~FilterController() = default;

void FilterController::SetPlan(const FilterPlan& plan) { stages_->SetPlan(plan); }
const FilterPlan& FilterController::plan() const { return stages_->plan(); }

PhaseValues FilterController::Step(const PhaseValues& volts, const PhaseValues& load_amperes) {
  return stages_->Step(volts, load_amperes);
}

void FilterController::Restart() { stages_->Restart(stages_->cycle_samples()); }
void FilterController::Restart(double frequency_hz) {
  stages_->Restart(stages_->sample_rate_hz() / frequency_hz);
}

FilterState FilterController::state() const { return stages_->state(); }
double FilterController::frequency_hz() const {
  return stages_->sample_rate_hz() / stages_->cycle_samples();
}
PartShares FilterController::Shares() const { return stages_->Shares(); }

}  // namespace evenphase
