#include "services/sequence/engine/wiring/verdict.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "services/sequence/engine/wiring/current_fit.h"
#include "services/sequence/engine/wiring/leads.h"

namespace evenphase {
namespace {

// Shares of the largest lead. An open voltage lead picks up more than an open clamp.
constexpr double kDeadVoltageShare = 0.1;
constexpr double kDeadCurrentShare = 0.01;

// No correction of sound clamps makes this by chance.
bool IsBalanced(const LoadReading& load) {
  return std::max(load.negative_ratio, load.zero_ratio) < 0.12;
}

// The live leads that read the same as another.
LeadSet Twins(const LeadGroup& group) {
  const LeadSet live = group.Above(kLeastJudgedShare);
  LeadSet twins;
  for (std::size_t i = 0; i < group.values.size(); ++i) {
    for (std::size_t k = 0; k < i; ++k) {
      if (live[i] && std::abs(group.values[i] - group.values[k]) < 0.05 * std::abs(group.values[i]))
        twins.set(i).set(k);
    }
  }
  return twins;
}

LeadGroup Only(LeadGroup group, LeadSet kept) {
  for (auto i = std::ssize(group.leads) - 1; i >= 0; --i) {
    if (kept[i]) continue;
    group.leads.erase(group.leads.begin() + i);
    group.values.erase(group.values.begin() + i);
  }
  return group;
}

// Undoes Only() for a set of its leads.
LeadSet Among(LeadSet set, LeadSet kept) {
  LeadSet spread;
  for (std::size_t i = 0, next = 0; i < kPhases; ++i) {
    if (kept[i]) spread[i] = set[next++];
  }
  return spread;
}

std::string Describe(const LoadReading& load) {
  const double radians = ToRadians(load.lag_degrees);
  if (load.Generates()) {
    return fmt::format("generation at a power factor of {:.2f}", -std::cos(radians));
  }
  return fmt::format("a load with a power factor of {:.2f} {}", std::abs(std::cos(radians)),
                     radians < 0 ? "leading" : "lagging");
}

class Judge {
 public:
  Judge(const SteadyCycles& steady, const StreamFormat& format, const MeterConnection& connection)
      : connection_(connection),
        steady_currents_(steady.amperes.has_value()),
        voltages_(ReadLeads('v', connection.voltages, steady.volts, false)),
        currents_(ReadLeads('i', connection.currents, steady.amperes.value_or(PhasePhasors{}),
                            format.third_current_derived)) {
    for (const LeadGroup* group : {&currents_, &voltages_}) {
      const auto live = std::ranges::find_if(
          group->values, [&](Complex value) { return std::abs(value) > group->Largest() / 2; });
      if (live != group->values.end()) reference_ = *live;
    }
  }

  WiringVerdict Run() && {
    verdict_.live_voltages = voltages_.Above(kDeadVoltageShare).count();
    verdict_.live_currents = currents_.Above(kDeadCurrentShare).count();
    JudgeVoltages();
    verdict_.has_voltage_set = set_.has_value();
    if (JudgeCurrentInputs()) {
      if (set_) {
        CompareCurrents();
      } else {
        JudgeCurrentsAlone();
      }
    }
    if (set_) ReportVoltages();
    const std::string flags = CorrectingFlags(connection_, voltage_change_, current_change_);
    for (const std::size_t i : correctable_) {
      verdict_.findings[i].flags = flags;
      verdict_.findings[i].remedy += "; or read the recording with " + flags;
    }
    return std::move(verdict_);
  }

 private:
  void Note(std::string text) { verdict_.unchecked.push_back(std::move(text)); }
  void Report(WiringFinding finding) { verdict_.findings.push_back(std::move(finding)); }
  void ReportCorrectable(WiringFinding finding) {
    correctable_.push_back(verdict_.findings.size());
    Report(std::move(finding));
  }
  std::string Volts() const { return voltages_.Readings(reference_); }
  std::string Amperes() const { return currents_.Readings(reference_); }

  bool CurrentsAreEven() const { return currents_.Above(0.5).count() == kPhases; }

  void JudgeVoltages() {
    const LeadSet live = voltages_.Above(kDeadVoltageShare);
    if (voltages_.leads.empty()) return Note("there are no voltage channels");
    if (live.none()) {
      if (currents_.Largest() == 0) return Note("there is no voltage at the mains frequency");
      return ReportDeadVoltages(voltages_.All(), false);
    }
    if (voltages_.leads.size() == 1) return Note("one voltage has no rotation to check");

    set_ = FitSet(voltages_);
    if (set_ && set_->reversed.none() && live != voltages_.All()) {
      Note(
          fmt::format("{} is near zero while the line voltages are sound, as with an earth fault "
                      "or an earthed corner, so its lead is not checked",
                      voltages_.Roles(voltages_.All() & ~live)));
    }
    if (set_ && set_->reversed.any() && HasThreeLines()) DoubtThirdLine();
    if (set_ || !verdict_.findings.empty()) return;
    if (live != voltages_.All()) {
      // A lost phase would take its current with it, and a fault would raise it.
      ReportDeadVoltages(voltages_.All() & ~live, CurrentsAreEven());
      set_ = FitSet(Only(voltages_, live));
      if (set_) set_->reversed = Among(set_->reversed, live);
    } else if (const LeadSet twins = Twins(voltages_); twins.any()) {
      // A fault between two phases halves them, and one phase may feed all three on purpose.
      Report({.kind = "same_phase",
              .channels = voltages_.Roles(twins),
              .certain = twins.count() == 2 && voltages_.Above(0.85).all(),
              .evidence = "they read the same: " + Volts(),
              .remedy = fmt::format("put the leads of {} on different phases, and record again",
                                    voltages_.Listed(twins))});
    } else {
      Note(
          "the voltages are no three-phase set, whichever way round their leads are, as in a "
          "fault, on a split phase or with a loose lead: " +
          Volts());
    }
  }

  bool HasThreeLines() const { return voltages_.leads.size() == 3 && voltages_.leads[0].against; }

  // Once their mean is taken off, a dead line voltage looks like a reversed one of the other
  // rotation. The currents, or else the usual rotation, decide.
  void DoubtThirdLine() {
    const SequencePhasors current = ToSequence(currents_.Phases());
    const bool acb = std::abs(current.negative) > 3 * std::abs(current.positive);
    if (set_->rotates_acb == acb) return;
    const std::string role = voltages_.Roles(set_->reversed);
    Report({.kind = "dead_channel",
            .channels = role,
            .evidence = fmt::format("the line voltages do not close a triangle: {} is dead, or "
                                    "else reversed with the phases in the other order",
                                    role),
            .remedy = fmt::format("check the leads of {}, or give only the other two with "
                                  "--voltage",
                                  role)});
    set_.reset();
  }

  void ReportDeadVoltages(LeadSet dead, bool certain) {
    Report(
        {.kind = "dead_channel",
         .channels = voltages_.Roles(dead),
         .certain = certain,
         .evidence = Volts() + (certain ? ", while all three currents flow"
                                        : "; a supply that is lost looks the same"),
         .remedy = fmt::format("check the lead, the fuse and the terminal of {}, and record again",
                               voltages_.Listed(dead))});
  }

  // False if their angles cannot be judged.
  bool JudgeCurrentInputs() {
    const LeadSet live = currents_.Above(kDeadCurrentShare);
    const LeadSet judged = currents_.Above(kLeastJudgedShare);
    if (live.none()) {
      Note(currents_.leads.empty() ? "there are no current channels"
           : steady_currents_ ? "no current flows, so the clamps are not checked"
                              : "the currents are never steady, so the clamps are not checked");
      return false;
    }
    const PhasePhasors phases = currents_.Phases();
    const bool returns = std::abs(phases[0] + phases[1] + phases[2]) < 0.15 * currents_.Largest();
    const LeadSet twins = Twins(currents_);
    const LeadSet dead = currents_.All() & ~live;
    if (dead.any() && judged.count() == 2 && !returns && twins.none()) {
      Report({.kind = "dead_channel",
              .channels = currents_.Roles(dead),
              .evidence = Amperes() + "; a phase without load looks the same",
              .remedy = fmt::format("if that phase has load, check that the clamp of {} is closed "
                                    "and plugged in, and record again",
                                    currents_.Roles(dead))});
    } else if (judged != currents_.All()) {
      Note(
          fmt::format("too little current flows to check the clamp of {}, which may also be open "
                      "or unplugged: {}",
                      currents_.Listed(currents_.All() & ~judged), Amperes()));
    }
    // Two equal currents alone are a load between two phases, with one clamp reversed.
    if (twins.none() || (set_ && judged.count() == 2 && dead.any())) return true;
    Report({.kind = "same_phase",
            .channels = currents_.Roles(twins),
            .certain = twins.count() == 2 && judged.all(),
            .evidence = "they read the same: " + Amperes(),
            .remedy = fmt::format("put the clamps of {} on different conductors, each facing the "
                                  "load, and record again",
                                  currents_.Listed(twins))});
    return false;
  }

  void JudgeCurrentsAlone() {
    Note("without a three-phase set of voltages, the clamps are not checked against their phases");
    if (voltages_.leads.size() == 1 && currents_.leads.size() == 1 &&
        voltages_.leads[0].phase == currents_.leads[0].phase &&
        (voltages_.values[0] * std::conj(currents_.values[0])).real() < 0) {
      NoteGeneration();
    }
    const bool whole = currents_.derives_third || currents_.leads.size() == kPhases;
    const auto fit = whole && currents_.Above(0.5) == currents_.All() && voltages_.Largest() == 0
                         ? FitSet(currents_)
                         : std::nullopt;
    if (!fit) return;
    current_change_.reversed = fit->reversed;
    if (fit->reversed.any()) {
      ReportReversedClamps(false,
                           "they are balanced once it is turned round, or else the rest are");
    }
    if (fit->rotates_acb) ReportRotation(currents_, false);
  }

  void NoteGeneration() {
    Note(
        "the power flows towards the supply, which is right for generation; if this is a load, "
        "every clamp faces the wrong way, and a negative --current-ratio corrects that");
  }

  void CompareCurrents() {
    const LeadSet others = voltages_.Above(kDeadVoltageShare) & ~set_->reversed;
    // Of two leads either may be the reversed one, and only the direction of the power tells.
    const bool open_sign = set_->reversed.any() && others.count() == 1;
    const CurrentFit fit = FitCurrents(currents_, set_->directions, open_sign);
    const LoadReading& labelled = fit.as_labelled;
    if (!labelled.ordinary && !fit.corrected) {
      return Note("the currents fit neither a common load nor a mistake in the clamps: " +
                  Amperes());
    }
    // Three equal currents with lags 60° apart are possible, but too much of a coincidence.
    const bool wrong =
        !labelled.ordinary || (fit.corrected && IsBalanced(*fit.corrected) &&
                               !currents_.derives_third && labelled.spread_degrees > 50);
    const LoadReading& load = wrong ? *fit.corrected : labelled;
    if (load.voltages_negated) set_->reversed = others;
    if (load.Generates()) NoteGeneration();
    if (wrong) return ReportClamps(labelled, load);
    if (fit.corrected && labelled.oddness > 1.5 && fit.corrected->oddness < 0.7 &&
        set_->reversed.none() && !set_->rotates_acb) {
      Note(
          fmt::format("the currents show {}, which is possible; but misplaced clamps on {} would "
                      "look the same, and {} reads them so",
                      Describe(labelled), Describe(*fit.corrected),
                      CorrectingFlags(connection_, {}, fit.corrected->change)));
    }
  }

  void ReportClamps(const LoadReading& labelled, const LoadReading& load) {
    const bool certain =
        IsBalanced(load) && !labelled.ordinary &&
        (labelled.negative_ratio > kReversedAboveRatio || labelled.zero_ratio > 0.6);
    const std::string outcome = "once corrected they show " + Describe(load);
    current_change_ = load.change;
    if (load.change.reversed.any()) {
      const LeadSet rest = currents_.Above(kLeastJudgedShare) & ~load.change.reversed;
      ReportReversedClamps(
          certain, fmt::format("{}; if the power really flows the other way, turn {} instead{}",
                               outcome, currents_.Listed(rest),
                               certain ? "" : "; generation on some phases looks the same"));
    }
    const Order& order = load.change.order;
    if (order == kInOrder) return;
    const bool swapped = order[0] == 0 || order[1] == 1 || order[2] == 2;
    // Of two groups that turn opposite ways, the one that turns a-c-b is taken to be wrong.
    const bool blames_voltages = swapped && set_->rotates_acb;
    if (blames_voltages) {
      voltage_change_.order = std::exchange(current_change_.order, kInOrder);
      set_->rotates_acb = false;
    }
    const char quantity = blames_voltages ? 'v' : 'i';
    std::string channels;
    std::string moves;
    for (std::size_t p = 0; p < kPhases; ++p) {
      const bool has_clamp = std::ranges::count(currents_.leads, p, &Lead::phase) > 0;
      if (order[p] == p || !(blames_voltages || has_clamp)) continue;
      channels += fmt::format("{}{}{}", channels.empty() ? "" : " ", quantity, kPhaseNames[p]);
      moves += fmt::format("{}{}{} from phase {} to phase {}", moves.empty() ? "" : ", ", quantity,
                           kPhaseNames[p], kPhaseNames[order[p]], kPhaseNames[p]);
    }
    ReportCorrectable(
        {.kind = !swapped          ? "rotated_phases"
                 : blames_voltages ? "swapped_voltages"
                                   : "swapped_currents",
         .channels = channels,
         .certain = certain && swapped,
         .evidence = fmt::format("{}: {}; {}; {}",
                                 swapped ? "the voltages and the currents turn opposite ways"
                                         : "each current fits the voltage of another phase",
                                 Volts(), Amperes(), outcome),
         .remedy = fmt::format("move the {} of {}", blames_voltages ? "lead" : "clamp", moves)});
  }

  void ReportReversedClamps(bool certain, const std::string& reason) {
    ReportCorrectable(
        {.kind = "reversed_current",
         .channels = currents_.Roles(current_change_.reversed),
         .certain = certain,
         .evidence = Amperes() + "; " + reason,
         .remedy = fmt::format("turn the clamp of {} round, or exchange its two wires",
                               currents_.Listed(current_change_.reversed))});
  }

  void ReportVoltages() {
    const LeadSet reversed = voltage_change_.reversed = set_->reversed;
    if (reversed.any()) {
      const LeadSet rest = voltages_.Above(kDeadVoltageShare) & ~reversed;
      ReportCorrectable(
          {.kind = "reversed_voltage",
           .channels = voltages_.Roles(reversed),
           // Two voltages to earth also lie 60° apart when the third phase is earthed.
           .certain = !HasThreeLines() && (voltages_.leads[0].against || (reversed | rest).all()),
           .evidence = fmt::format("{}; they are a three-phase set with {} negated, or else {}, "
                                   "which gives the power the other sign",
                                   Volts(), voltages_.Listed(reversed), voltages_.Listed(rest)),
           .remedy = fmt::format("exchange the two wires of {}, at the input or at its transformer",
                                 voltages_.Listed(reversed))});
    }
    if (reversed.any() && voltages_.leads.size() == 2 && !voltages_.leads[0].against) {
      Note(
          "two voltages 60° apart may also be line to line, as with two wattmeters; if so, give "
          "--wiring aron");
    }
    if (set_->rotates_acb) ReportRotation(voltages_, true);
  }

  void ReportRotation(const LeadGroup& group, bool certain) {
    for (Change* change : {&voltage_change_, &current_change_}) {
      for (std::size_t& phase : change->order) phase = kExchanged[phase];
    }
    const std::string_view channels = voltages_.leads.empty()   ? "ib ic"
                                      : currents_.leads.empty() ? "vb vc"
                                                                : "vb vc ib ic";
    ReportCorrectable(
        {.kind = "reversed_rotation",
         .channels = std::string(channels),
         .certain = certain,
         .evidence = fmt::format("the phases peak in the order a, c, b{}: {}",
                                 correctable_.empty() ? "" : " once the rest is corrected",
                                 group.Readings(reference_)),
         .remedy = fmt::format("{}exchange phases b and c, of the voltage leads and the clamps "
                               "alike, unless the supply itself turns that way",
                               correctable_.empty() ? "" : "last, ")});
  }

  const MeterConnection& connection_;
  bool steady_currents_;
  LeadGroup voltages_;
  LeadGroup currents_;
  Complex reference_ = 1;
  std::optional<SetFit> set_;
  Change voltage_change_;
  Change current_change_;
  WiringVerdict verdict_;
  std::vector<std::size_t> correctable_;  // Among the findings.
};

}  // namespace

WiringVerdict JudgeLeads(const SteadyCycles& steady, const StreamFormat& format,
                         const MeterConnection& connection) {
  return Judge(steady, format, connection).Run();
}

}  // namespace evenphase
