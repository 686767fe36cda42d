#include "services/sequence/engine/wiring/wiring_check.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <map>
#include <optional>
#include <tuple>
#include <utility>

#include "services/sequence/engine/wiring/flat_tops.h"
#include "services/sequence/engine/wiring/leads.h"
#include "services/sequence/engine/wiring/steady_cycles.h"
#include "services/sequence/engine/wiring/verdict.h"

namespace evenphase {
namespace {

// Fewer cycles may all lie within a fault.
constexpr std::int64_t kFewestCertainCycles = 3;
// Rectifiers take up to 6 % off the peak of the mains, which a simulation may draw quite flat.
constexpr double kFlatMainsDegrees = 40;

std::string KeyOf(const WiringFinding& finding) { return finding.kind + " of " + finding.channels; }

// The verdicts of many windows. There are only so many different ones.
class Poll {
 public:
  void Add(WiringVerdict verdict, int cycles) {
    cycles_ += cycles;
    std::string key;
    for (const WiringFinding& finding : verdict.findings) {
      Support& support = support_[KeyOf(finding)];
      support.cycles += cycles;
      if (finding.certain) support.certain_cycles += cycles;
      key += KeyOf(finding) + finding.flags;
    }
    key += std::to_string(verdict.unchecked.size());
    Candidate& candidate = candidates_[key];
    if (candidate.cycles == 0) candidate.verdict = std::move(verdict);
    candidate.cycles += cycles;
  }

  // Wiring stays as it is, so what comes and goes is the load.
  WiringVerdict Result() const {
    if (candidates_.empty()) return {};
    const auto merit = [this](const auto& entry) {
      const auto& [verdict, cycles] = entry.second;
      const bool lasts = std::ranges::all_of(verdict.findings, [this](const WiringFinding& found) {
        return IsCertain(found) || 10 * support_.at(KeyOf(found)).cycles >= 9 * cycles_;
      });
      return std::pair(lasts && 10 * cycles >= cycles_, cycles);
    };
    WiringVerdict verdict = std::ranges::max_element(candidates_, {}, merit)->second.verdict;
    for (WiringFinding& finding : verdict.findings) {
      finding.certain = IsCertain(finding) && cycles_ >= kFewestCertainCycles;
    }
    for (const auto& [key, support] : support_) {
      if (10 * support.cycles < cycles_ || std::ranges::count(verdict.findings, key, KeyOf) > 0) {
        continue;
      }
      verdict.unchecked.push_back(
          fmt::format("{} shows in only {} % of the steady cycles, so it is put down to the load; "
                      "if the leads were moved meanwhile, check each part alone",
                      key, 100 * support.cycles / cycles_));
    }
    return verdict;
  }

 private:
  struct Candidate {
    WiringVerdict verdict;
    std::int64_t cycles = 0;
  };
  struct Support {
    std::int64_t cycles = 0;
    std::int64_t certain_cycles = 0;
  };

  bool IsCertain(const WiringFinding& finding) const {
    return 2 * support_.at(KeyOf(finding)).certain_cycles > cycles_;
  }

  std::int64_t cycles_ = 0;
  std::map<std::string, Candidate> candidates_;
  std::map<std::string, Support> support_;
};

// The evidence for each clipped input. That of no name is the converter's own word.
using Clippings = std::map<std::string, std::string>;

Clippings FindClipping(const Window& window, const MeterConnection& connection) {
  const bool at_limit = window.remarks.contains(Remark::kClipped);
  const double period =
      window.duration_seconds * window.format.sample_rate_hz / window.waveforms.cycles;
  Clippings clippings;
  std::vector<double> wave(window.recorded.size());
  for (const std::size_t first : {kFirstVoltage, kFirstCurrent}) {
    const bool voltage = first == kFirstVoltage;
    for (const Lead& lead : voltage ? connection.voltages : connection.currents) {
      std::ranges::transform(window.recorded, wave.begin(), [&](const Sample& sample) {
        return sample[first + lead.phase] - (lead.against ? sample[*lead.against] : 0);
      });
      const std::optional<FlatTop> top = FindFlatTop(wave, period);
      if (!top || (voltage && !at_limit && top->degrees < kFlatMainsDegrees)) continue;
      clippings[RoleOf(lead, voltage ? 'v' : 'i')] =
          fmt::format("it stays at {:.6g} {} for {:.0f}° of a cycle, first at {:.3f} s", top->level,
                      voltage ? 'V' : 'A', top->degrees, window.start_seconds);
    }
  }
  if (at_limit && clippings.empty()) {
    clippings[""] = fmt::format("a converter reaches the end of its range, first at {:.3f} s",
                                window.start_seconds);
  }
  return clippings;
}

}  // namespace

struct WiringCheck::State {
  // Only the windows nearest to normal service are judged, however few they are.
  using Rank = std::tuple<bool, std::size_t, bool, std::size_t>;

  std::optional<MeterConnection> connection;
  bool has_window = false;
  std::optional<Rank> rank;
  Poll poll;
  Clippings steady_clippings;
  Clippings all_clippings;
};

WiringCheck::WiringCheck() : state_(std::make_unique<State>()) {}
WiringCheck::WiringCheck(MeterConnection connection) : WiringCheck() {
  state_->connection = std::move(connection);
}
WiringCheck::WiringCheck(WiringCheck&&) noexcept = default;
WiringCheck& WiringCheck::operator=(WiringCheck&&) noexcept = default;
WiringCheck::~WiringCheck() = default;

void WiringCheck::Add(const Measurement& measurement) {
  State& state = *state_;
  const Window& window = measurement.window;
  const bool is_first = !std::exchange(state.has_window, true);
  const std::optional<SteadyCycles> steady = FindSteadyCycles(window, is_first);
  const SteadyCycles seen = steady.value_or(SteadyCycles{});
  const MeterConnection connection =
      state.connection
          ? *state.connection
          : GuessConnection(window.format, seen.volts, seen.amperes.value_or(PhasePhasors{}));
  const Clippings clippings = FindClipping(window, connection);
  state.all_clippings.insert(clippings.begin(), clippings.end());
  if (!steady) return;

  WiringVerdict verdict = JudgeLeads(*steady, window.format, connection);
  const bool whole = steady->cycles == window.waveforms.cycles;
  // A dead lead is a dip without end, so a disturbed window counts where there is no other.
  const State::Rank rank = {verdict.has_voltage_set, verdict.live_voltages,
                            !(measurement.disturbed && whole), verdict.live_currents};
  if (rank < state.rank) return;
  if (rank > state.rank) {
    state.rank = rank;
    state.poll = {};
    state.steady_clippings.clear();
  }
  state.poll.Add(std::move(verdict), steady->cycles);
  if (whole && steady->amperes) state.steady_clippings.insert(clippings.begin(), clippings.end());
}

std::vector<WiringFinding> WiringCheck::Findings() const {
  std::vector<WiringFinding> findings = state_->poll.Result().findings;
  for (const auto& [role, evidence] : state_->steady_clippings) {
    if (role.empty() && state_->steady_clippings.size() > 1) continue;
    findings.push_back({.kind = "clipped_channel",
                        .channels = role,
                        .certain = true,
                        .evidence = evidence,
                        .remedy = "choose a higher range, or a probe or clamp with a higher "
                                  "ratio, and record again"});
  }
  return findings;
}

std::vector<std::string> WiringCheck::Unchecked() const {
  std::vector<std::string> unchecked = state_->poll.Result().unchecked;
  if (!state_->rank) unchecked.emplace_back("no cycles are steady, so the leads are not checked");
  for (const auto& [role, evidence] : state_->all_clippings) {
    if (state_->steady_clippings.contains(role) ||
        (role.empty() && !state_->steady_clippings.empty())) {
      continue;
    }
    unchecked.push_back(fmt::format("{} is clipped, though only outside normal service: {}",
                                    role.empty() ? "an input" : role, evidence));
  }
  return unchecked;
}

}  // namespace evenphase
