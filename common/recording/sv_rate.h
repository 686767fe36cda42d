#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string>

#include "common/recording/sv_frame.h"

namespace evenphase {

// How a stream's sample counter runs.
struct SvTiming {
  int rate_hz = 0;
  // The counter runs from 0 to one less than this. By the standard it equals the rate.
  int modulus = 0;
  // The capture's clock keeps pace with the counter, and so can tell how long a loss lasted.
  bool clock_agrees = false;
  // Where the rate is made for one nominal frequency.
  std::optional<double> usual_frequency_hz;
  // For the user, unless the stream itself settles the rate. Otherwise empty.
  std::string doubt;
};

// Gathers what tells a stream's rate: where its counter wraps, what it declares, and how fast it
// arrives.
class SvRateSurvey {
 public:
  // `frame` numbers the packets.
  void Add(const SvAsdu& asdu, std::int64_t frame, std::optional<std::int64_t> time_ns);

  // Absent if nothing tells the rate and none is given.
  std::optional<SvTiming> Timing(std::optional<int> given_hz) const;
  // The samples per second by the capture's clock.
  std::optional<double> ArrivalHz() const;

 private:
  bool Wraps() const { return wraps_from_ == highest_ && highest_ > 0; }
  // How far ArrivalHz may be off, as a share.
  double ArrivalDoubt() const;
  std::optional<int> RateByArrival(int above) const;

  std::array<int, 4> recent_ = {-2, -2, -2, -2};
  // Of the counts that followed their predecessor, which a damaged one does not.
  int highest_ = 0;
  int wraps_from_ = 0;
  int per_cycle_ = 0;
  int per_second_ = 0;

  std::int64_t frame_ = -1;
  int frame_count_ = 0;
  int frame_asdus_ = 0;
  std::optional<std::int64_t> frame_time_ns_;
  std::int64_t steps_ = 0;
  double seconds_ = 0;
  double longest_pause_seconds_ = 0;
};

// Long enough to see the counter wrap.
inline constexpr std::int64_t kSvSurveyNs = 1'050'000'000;

// Surveys a stream again and again, since a sender can be set to another rate while it is read.
class SvRateWatch {
 public:
  // The rate of the stretch that ends here, if it is beyond doubt and `timing` does not fit it.
  std::optional<int> OtherRateHz(const SvTiming& timing, const SvAsdu& asdu, std::int64_t frame,
                                 std::optional<std::int64_t> time_ns);

 private:
  SvRateSurvey survey_;
  std::optional<std::int64_t> start_ns_;
};

}  // namespace evenphase
