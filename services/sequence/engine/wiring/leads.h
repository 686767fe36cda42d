#pragma once

#include <array>
#include <bitset>
#include <optional>
#include <string>
#include <vector>

#include "common/signal/connection.h"
#include "common/signal/samples.h"

namespace evenphase {

// A bit for each lead of a group, in their order.
using LeadSet = std::bitset<kPhases>;
// The phase on which the lead of each phase really is.
using Order = std::array<std::size_t, kPhases>;
inline constexpr Order kInOrder = {0, 1, 2};
inline constexpr Order kExchanged = {0, 2, 1};

// How the leads of the voltages, or of the currents, differ from their labels.
struct Change {
  Order order = kInOrder;
  LeadSet reversed;
};

// The voltage or the current leads, with the fundamental that each reads.
struct LeadGroup {
  char quantity = 'v';
  std::vector<Lead> leads;
  std::vector<Complex> values;
  // There are two leads, and the three phases sum to zero.
  bool derives_third = false;

  double Largest() const;
  LeadSet All() const { return (1U << leads.size()) - 1; }
  // Those that read more than this share of the largest.
  LeadSet Above(double share) const;
  // "ib ic"
  std::string Roles(LeadSet set) const;
  // "ib and ic"
  std::string Listed(LeadSet set) const;
  // "ia 10.2 A at -20°, ib ...", with angles from that of `reference`.
  std::string Readings(Complex reference) const;
  // The three phases, once the change is allowed for.
  PhasePhasors Phases(const Change& change = {}) const;
};

LeadGroup ReadLeads(char quantity, const std::vector<Lead>& leads, const PhasePhasors& phases,
                    bool derives_third);

// For a stream that does not say which of its channels were measured.
MeterConnection GuessConnection(const StreamFormat& format, const PhasePhasors& volts,
                                const PhasePhasors& amperes);

// A symmetrical three-phase set that the leads read once `reversed` are turned round.
struct SetFit {
  LeadSet reversed;
  bool rotates_acb = false;
  // Of size 1.
  PhasePhasors directions = {};
};
std::optional<SetFit> FitSet(const LeadGroup& group);

// The flags with which a recording reads as if its leads had been right.
std::string CorrectingFlags(const MeterConnection& connection, const Change& voltages,
                            const Change& currents);

}  // namespace evenphase
