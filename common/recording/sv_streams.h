#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "common/base/error.h"
#include "common/recording/sv_frame.h"
#include "common/recording/sv_rate.h"

namespace evenphase {

// The copies that redundant networks deliver are one stream. A test set that takes the name of a
// merging unit is another.
struct SvStream {
  std::string sv_id;
  std::uint16_t app_id = 0;
  std::string sender;
  bool simulated = false;
  std::size_t data_bytes = 0;

  std::int64_t samples = 0;
  std::array<bool, kSvChannels> ever_valid = {};
  SvRateSurvey rate;

  bool Holds(const SvFrame& frame, const SvAsdu& asdu) const;
  // Whether each word is its svID, its APPID such as 0x4000, its sender's address, or "simulated"
  // or "real" as the case is.
  bool Matches(const std::vector<std::string>& words) const;
  std::string Describe() const;
};

// The streams in some traffic.
class SvStreamSurvey {
 public:
  void Add(const SvFrame& frame, std::optional<std::int64_t> time_ns);
  bool empty() const { return streams_.empty(); }

  // The one stream that matches `words`. Throws an InputError, with the file and field of `where`,
  // that lists the candidates.
  const SvStream& Choose(const std::vector<std::string>& words, Problem where,
                         const NoteSink& notes) const;

 private:
  std::vector<SvStream> streams_;
  std::int64_t frames_ = 0;
};

// Notes, once each, what the sender says about its data.
class SvRemarks {
 public:
  explicit SvRemarks(NoteSink notes) : notes_(std::move(notes)) {}

  void CheckSender(const SvFrame& frame, const SvAsdu& asdu);
  // `seconds` counts from the first sample.
  void CheckQuality(const SvSample& sample, std::size_t channel, double seconds);

 private:
  void NoteOnce(std::string_view note);

  NoteSink notes_;
  std::vector<std::string_view> noted_;
  std::array<std::vector<std::string_view>, kSvChannels> noted_marks_;
  std::array<std::uint32_t, kSvChannels> last_quality_ = {};
  std::optional<std::uint32_t> revision_;
};

}  // namespace evenphase
