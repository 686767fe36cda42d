#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

namespace evenphase {

class Archive;

// Collects evenly spaced values of Pinst in constant memory.
class PstClassifier {
 public:
  // NaN is no value.
  void Add(double pinst);
  // Absent without a value.
  std::optional<double> Pst() const;

  void Transfer(Archive& archive);

 private:
  std::vector<std::uint32_t> counts_;
};

// The cube root of the mean cube, of at least one value.
double LongTermSeverity(std::span<const double> pst);

}  // namespace evenphase
