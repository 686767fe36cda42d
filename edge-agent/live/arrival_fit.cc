#include "edge-agent/live/arrival_fit.h"

#include <algorithm>
#include <array>
#include <limits>
#include <vector>

namespace evenphase {
namespace {

constexpr double kPointSeconds = 0.25;
constexpr std::size_t kMostPoints = 1200;  // Five minutes, in which a crystal hardly changes.
constexpr std::size_t kFewestPointsForRate = 60;
constexpr std::size_t kPointsForDelay = 40;
constexpr double kAgreement = 10e-6;

}  // namespace

void ArrivalFit::Add(double device_seconds, double steady_seconds) {
  const Point point = {device_seconds, steady_seconds - device_seconds};
  if (!points_.empty() && steady_seconds < point_start_seconds_ + kPointSeconds) {
    if (Residual(point) < Residual(points_.back())) points_.back() = point;
    return;
  }
  if (points_.size() >= kFewestPointsForRate) FitStretch();
  if (points_.size() == kMostPoints) points_.pop_front();
  points_.push_back(point);
  point_start_seconds_ = steady_seconds;
}

// Of all lines beneath the points, the one closest to them is the edge of their lower hull that
// spans their mean.
double ArrivalFit::SlopeBeneath(std::size_t first, std::size_t end) const {
  const auto slope = [](const Point& from, const Point& to) {
    return (to.delay_seconds - from.delay_seconds) / (to.device_seconds - from.device_seconds);
  };
  std::vector<Point> hull;
  double mean_seconds = 0;
  for (std::size_t i = first; i < end; ++i) {
    const Point& point = points_[i];
    while (hull.size() > 1 &&
           slope(hull[hull.size() - 2], hull.back()) >= slope(hull.back(), point))
      hull.pop_back();
    hull.push_back(point);
    mean_seconds += point.device_seconds / static_cast<double>(end - first);
  }
  std::size_t right = 1;
  while (right + 1 < hull.size() && hull[right].device_seconds < mean_seconds) ++right;
  return slope(hull[right - 1], hull[right]);
}

// A lasting change of the delay spoils one part, and a busy spell one or two.
void ArrivalFit::FitStretch() {
  constexpr std::size_t kParts = 5;
  std::array<double, kParts> slopes = {};
  for (std::size_t part = 0; part < kParts; ++part) {
    slopes[part] =
        SlopeBeneath(points_.size() * part / kParts, points_.size() * (part + 1) / kParts);
  }
  std::ranges::sort(slopes);
  wrong_stretch_.reset();
  if (slopes[1] > kMostStretch || slopes[3] < -kMostStretch) {
    wrong_stretch_ = slopes[2];
    stretch_.reset();
  } else if (slopes[3] - slopes[1] <= kAgreement) {
    stretch_ = slopes[2];
  }
}

std::optional<double> ArrivalFit::SteadySecondsAt(double device_seconds) const {
  if (!stretch_ || points_.size() < kPointsForDelay) return std::nullopt;
  double least = std::numeric_limits<double>::infinity();
  for (std::size_t i = points_.size() - kPointsForDelay; i < points_.size(); ++i)
    least = std::min(least, Residual(points_[i]));
  return least + device_seconds * (1 + *stretch_);
}

}  // namespace evenphase
