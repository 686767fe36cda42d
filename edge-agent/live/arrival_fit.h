#pragma once

#include <deque>
#include <optional>

namespace evenphase {

// Finds when a free-running input takes its samples, from when they arrive. A sample can be late by
// any time, but never early, so only the least delays count.
//
// Device seconds are the count of samples over the stated rate. Steady seconds are those of a clock
// that runs at the system clock's rate and never steps.
class ArrivalFit {
 public:
  // An input that is farther from its stated rate has the wrong one, and is not corrected.
  static constexpr double kMostStretch = 0.05;

  void Add(double device_seconds, double steady_seconds);
  // The count has restarted, or the delay has changed. The rate is kept.
  void ForgetArrivals() { points_.clear(); }

  // How much longer a device second is than a true one: 50e-6 for a crystal that is 50 ppm slow.
  std::optional<double> stretch() const { return stretch_; }
  // The same, where it is too much to correct.
  std::optional<double> wrong_stretch() const { return wrong_stretch_; }
  // When a sample arrives that is not held up. Absent until enough have arrived.
  std::optional<double> SteadySecondsAt(double device_seconds) const;

 private:
  struct Point {
    double device_seconds;
    double delay_seconds;  // Steady less device seconds.
  };

  double Residual(const Point& point) const {
    return point.delay_seconds - stretch_.value_or(0) * point.device_seconds;
  }
  double SlopeBeneath(std::size_t first, std::size_t end) const;
  void FitStretch();

  std::deque<Point> points_;  // The least delayed of each quarter of a second.
  double point_start_seconds_ = 0;
  std::optional<double> stretch_;
  std::optional<double> wrong_stretch_;
};

}  // namespace evenphase
