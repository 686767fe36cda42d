#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

namespace evenphase {

// Collects evenly spaced values of Pinst in constant memory.
class PstClassifier {
 public:
  void Add(double pinst);
  // Absent without a value.
  std::optional<double> Pst() const;

 private:
  std::vector<std::uint32_t> counts_;
};

// The cube root of the mean cube.
double LongTermSeverity(std::span<const double> pst);

}  // namespace evenphase
