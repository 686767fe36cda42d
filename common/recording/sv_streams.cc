#include "common/recording/sv_streams.h"

#include <fmt/core.h>

#include <algorithm>

#include "common/base/text.h"

namespace evenphase {
namespace {

constexpr std::size_t kMostStreams = 1024;
constexpr std::size_t kMostListed = 24;

std::string AddressText(std::string_view bytes) {
  std::string text;
  for (const char byte : bytes)
    text += fmt::format("{}{:02x}", text.empty() ? "" : ":", static_cast<unsigned char>(byte));
  return text;
}

std::string Listing(const std::vector<const SvStream*>& streams) {
  std::vector<std::string> items;
  for (const SvStream* stream : streams) {
    if (items.size() == kMostListed) return Join(items, ", ") + ", ...";
    items.push_back(stream->Describe());
  }
  return Join(items, ", ");
}

}  // namespace

bool SvStream::Holds(const SvFrame& frame, const SvAsdu& asdu) const {
  return app_id == frame.app_id && simulated == frame.simulated && data_bytes == asdu.data_bytes &&
         sv_id == asdu.sv_id && sender == frame.sender;
}

bool SvStream::Matches(const std::vector<std::string>& words) const {
  return std::ranges::all_of(words, [this](const std::string& word) {
    std::string lower = ToLower(word);
    std::ranges::replace(lower, '-', ':');
    return word == sv_id || lower == fmt::format("0x{:04x}", app_id) ||
           lower == fmt::format("0x{:x}", app_id) || word == std::to_string(app_id) ||
           lower == AddressText(sender) || lower == (simulated ? "simulated" : "real");
  });
}

std::string SvStream::Describe() const {
  // An svID is ASCII, and a damaged one must not spoil the encoding of a log.
  std::string name = sv_id;
  std::ranges::replace_if(name, [](unsigned char c) { return c >= 0x80; }, '?');
  return fmt::format("{} (APPID 0x{:04x}, from {}{})", Quote(name), app_id, AddressText(sender),
                     simulated ? ", simulated" : "");
}

void SvStreamSurvey::Add(const SvFrame& frame, std::optional<std::int64_t> time_ns) {
  ++frames_;
  for (const SvAsdu& asdu : frame.asdus) {
    auto stream =
        std::ranges::find_if(streams_, [&](const SvStream& s) { return s.Holds(frame, asdu); });
    if (stream == streams_.end()) {
      if (streams_.size() == kMostStreams) continue;
      stream =
          streams_.insert(stream, {std::string(asdu.sv_id), frame.app_id, std::string(frame.sender),
                                   frame.simulated, asdu.data_bytes});
    }
    ++stream->samples;
    stream->rate.Add(asdu, frames_, time_ns);
    for (std::size_t c = 0; c < kSvChannels; ++c)
      stream->ever_valid[c] = stream->ever_valid[c] || !asdu.sample.IsInvalid(c);
  }
}

const SvStream& SvStreamSurvey::Choose(const std::vector<std::string>& words, Problem where,
                                       const NoteSink& notes) const {
  const auto fail = [&](std::string cause, std::string remedy) {
    where.cause = std::move(cause);
    where.remedy = std::move(remedy);
    return InputError(where);
  };
  std::vector<const SvStream*> all;
  all.reserve(streams_.size());
  for (const SvStream& stream : streams_) all.push_back(&stream);
  std::vector<const SvStream*> fitting = all;
  std::erase_if(fitting, [&](const SvStream* stream) { return !stream->Matches(words); });
  if (fitting.empty()) {
    throw fail("no stream matches " + Quote(Join(words, ",")), "choose from " + Listing(all));
  }
  const SvStream* longest = std::ranges::max(fitting, {}, &SvStream::samples);
  // A damaged name makes a stream of one frame.
  const std::int64_t fewest = std::min<std::int64_t>(16, longest->samples / 16);
  std::erase_if(fitting, [&](const SvStream* stream) {
    return stream->data_bytes != kSvDataBytes || stream->samples <= fewest;
  });
  if (fitting.empty()) {
    throw fail(fmt::format("the data set of {} has {} bytes, so its channels and units are unknown",
                           longest->Describe(), longest->data_bytes),
               "set the sender to the four currents and four voltages of 9-2LE, which take 64");
  }
  if (fitting.size() > 1) {
    throw fail(fmt::format("there are {} streams: {}", fitting.size(), Listing(fitting)),
               "choose one by its svID, APPID or sender");
  }
  std::erase(all, fitting[0]);
  if (words.empty() && !all.empty()) {
    notes("left out, as too short or not in the layout of 9-2LE: " + Listing(all));
  }
  return *fitting[0];
}

void SvRemarks::NoteOnce(std::string_view note) {
  if (std::ranges::count(noted_, note) > 0) return;
  noted_.push_back(note);
  notes_(std::string(note));
}

void SvRemarks::CheckSender(const SvFrame& frame, const SvAsdu& asdu) {
  if (frame.simulated) NoteOnce("the frames are marked as simulated, as those of a test set are");
  if (asdu.synchronised == false) {
    NoteOnce(
        "the sender is not synchronised, so the time of day may be half a second off, and "
        "frequencies are only as good as its own clock");
  }
  if (std::exchange(revision_, asdu.revision).value_or(asdu.revision) != asdu.revision) {
    NoteOnce("the sender's configuration revision changes; check that its channels stay the same");
  }
}

void SvRemarks::CheckQuality(const SvSample& sample, std::size_t channel, double seconds) {
  const std::uint32_t quality = sample.qualities[channel];
  if (std::exchange(last_quality_[channel], quality) == quality) return;
  for (const std::string_view mark : DescribeSvQuality(quality, channel)) {
    if (std::ranges::count(noted_marks_[channel], mark) > 0) continue;
    noted_marks_[channel].push_back(mark);
    notes_(
        fmt::format("at {:.6f} s, {} is first marked {}", seconds, kSvChannelNames[channel], mark));
  }
}

}  // namespace evenphase
