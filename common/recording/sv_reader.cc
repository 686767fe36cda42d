#include "common/recording/sv_reader.h"

#include <fmt/core.h>

#include <cmath>
#include <utility>

#include "common/recording/capture_file.h"
#include "common/recording/date_time.h"
#include "common/recording/doubting_reader.h"
#include "common/recording/sv_sequencer.h"
#include "common/recording/sv_streams.h"

namespace evenphase {
namespace {

SvStream FindStream(const std::string& path, const ReaderOptions& options, const NoteSink& notes) {
  SvStreamSurvey survey;
  std::int64_t packets = 0;
  std::int64_t malformed = 0;
  std::int64_t cut = 0;
  std::optional<int> unknown_link;
  CaptureFile file(path, notes);
  SvFrame frame;
  for (Packet packet; file.Next(packet); ++packets) {
    const SvVerdict verdict = DecodeSvFrame(packet, frame);
    if (verdict == SvVerdict::kDecoded) survey.Add(frame, packet.time_unix_ns);
    if (verdict == SvVerdict::kMalformed) ++(packet.cut ? cut : malformed);
    if (verdict == SvVerdict::kUnknownLink) unknown_link = packet.link_type;
  }
  if (survey.empty()) {
    Problem problem = {.file = path,
                       .cause = fmt::format("none of its {} packets holds Sampled Values", packets),
                       .remedy = "capture EtherType 0x88ba on the process bus, with its VLAN tags"};
    if (cut > 0) {
      problem.cause = "the capture kept only the start of each frame of Sampled Values";
      problem.remedy = "capture again without a snapshot length";
    } else if (malformed > 0) {
      problem.cause = fmt::format("all {} frames of Sampled Values are malformed", malformed);
      problem.remedy = "check that the sender follows IEC 61850-9-2";
    } else if (unknown_link) {
      problem.cause = fmt::format("packets of link type {} are not read", *unknown_link);
      problem.remedy = "capture on an Ethernet interface";
    }
    throw InputError(problem);
  }
  if (malformed + cut > 0) {
    notes(fmt::format("{}: malformed or cut frames of Sampled Values are left out: {}", path,
                      malformed + cut));
  }
  return survey.Choose(options.sv_stream, {.file = path, .field = "--sv-stream"}, notes);
}

SvTiming FindTiming(const std::string& path, const SvStream& stream,
                    std::optional<double> given_hz) {
  if (given_hz && (*given_hz != std::round(*given_hz) || *given_hz > 65536)) {
    throw InputError({.file = path,
                      .field = "--rate",
                      .cause = "a sample counter cannot run at this rate",
                      .remedy = "give a whole number up to 65536, such as 4000"});
  }
  if (const auto timing = stream.rate.Timing(given_hz)) return *timing;
  const std::optional<double> arrival_hz = stream.rate.ArrivalHz();
  throw InputError(
      {.file = path,
       .cause = fmt::format(
           "the counter of {} does not tell the sample rate, and {}", stream.Describe(),
           arrival_hz ? fmt::format("its arrival at {:.5g} S/s fits no usual one", *arrival_hz)
                      : "neither does the capture's clock"),
       .remedy = "give --rate, such as 4000 for 80 samples a cycle at 50 Hz"});
}

class SvReader : public DoubtingReader {
 public:
  SvReader(const std::string& path, const ReaderOptions& options, const NoteSink& notes)
      : path_(path),
        notes_(notes),
        stream_(FindStream(path, options, notes)),
        timing_(FindTiming(path, stream_, options.sample_rate_hz)),
        file_(path, [](const std::string&) {}),
        sequencer_(timing_, SvSequencer::Pace::kFile),
        remarks_(notes) {
    notes_(fmt::format("reading Sampled Values {} at {} S/s", stream_.Describe(), timing_.rate_hz));
    if (!timing_.doubt.empty()) notes_(timing_.doubt);
    info_.channels = SvChannels();
    for (std::size_t c = 0; c < kSvChannels; ++c)
      info_.channels[c].never_valid = !stream_.ever_valid[c];
    info_.exact_times = true;
    info_.counted_rate_hz = timing_.rate_hz;
    info_.usual_frequency_hz = timing_.usual_frequency_hz;
    if (!Fill()) {
      throw InputError({.file = path_,
                        .cause = "no two frames of " + stream_.Describe() + " follow each other",
                        .remedy = "give a longer capture, of a sender whose counter runs"});
    }
    const SvOrderedSample& first = sequencer_.ready().front();
    first_index_ = first.index;
    // Some tools count their times from the start of the capture.
    if (first.time_ns > kNanosecondsPerDay)
      info_.start_unix_ns = SvSampleTimeNs(timing_, first.sample.count, *first.time_ns);
  }

  const RecordingInfo& info() const override { return info_; }
  std::span<const std::size_t> suspect_rows() const override { return suspect_rows_; }

  bool Read(std::span<const std::size_t> channels, RecordingRows& rows) override {
    rows.seconds.clear();
    rows.values.clear();
    rows.clipped.clear();
    suspect_rows_.clear();
    for (; rows.seconds.size() < kRowsPerRead && Fill(); sequencer_.ready().pop_front()) {
      const SvOrderedSample& row = sequencer_.ready().front();
      const double seconds = static_cast<double>(row.index - first_index_) / timing_.rate_hz;
      bool clipped = false;
      for (const std::size_t channel : channels) {
        rows.values.push_back(row.sample.Value(channel));
        clipped = clipped || row.sample.IsClipped(channel);
        remarks_.CheckQuality(row.sample, channel, seconds);
      }
      if (clipped) rows.clipped.push_back(rows.seconds.size());
      if (stream_.simulated || row.sample.IsSuspect()) suspect_rows_.push_back(rows.seconds.size());
      rows.seconds.push_back(seconds);
    }
    return !rows.seconds.empty();
  }

 private:
  // Whether a sample is ready.
  bool Fill() {
    for (Packet packet; sequencer_.ready().empty() && !ended_; ++packets_) {
      if (!file_.Next(packet)) {
        Finish();
        break;
      }
      DecodeSvFrame(packet, frame_);
      for (const SvAsdu& asdu : frame_.asdus) {
        if (!stream_.Holds(frame_, asdu)) continue;
        remarks_.CheckSender(frame_, asdu);
        RequireOneRate(asdu, packet);
        sequencer_.Add(asdu.sample, packets_, packet.time_unix_ns);
      }
    }
    return !sequencer_.ready().empty();
  }

  void RequireOneRate(const SvAsdu& asdu, const Packet& packet) {
    const auto rate_hz = rate_watch_.OtherRateHz(timing_, asdu, packets_, packet.time_unix_ns);
    if (!rate_hz) return;
    throw InputError(
        {.file = path_,
         .cause = fmt::format("the stream runs at {} S/s before packet {}, and at {} S/s elsewhere",
                              *rate_hz, packets_ + 1, timing_.rate_hz),
         .remedy = "split the capture where the rate changes, as editcap can"});
  }

  void Finish() {
    ended_ = true;
    sequencer_.Flush();
    const SvTally& tally = sequencer_.tally();
    for (const auto& [count, what] :
         {std::pair{tally.lost, "samples that were lost, and leave gaps"},
          {tally.duplicates, "duplicate samples, left out"},
          {tally.reordered, "samples that came out of order, put in their place"},
          {tally.discarded, "samples whose count or time fits no neighbour's, left out"},
          {tally.counter_jumps, "jumps of the counter that the capture's clock does not show"},
          {tally.clock_steps, "steps of the capture's clock while the counter ran on, ignored"}}) {
      if (count > 0) notes_(fmt::format("{}: {}: {}", path_, what, count));
    }
  }

  std::string path_;
  NoteSink notes_;
  SvStream stream_;
  SvTiming timing_;
  CaptureFile file_;
  SvSequencer sequencer_;
  SvRateWatch rate_watch_;
  SvRemarks remarks_;
  RecordingInfo info_;
  std::vector<std::size_t> suspect_rows_;
  SvFrame frame_;
  std::int64_t packets_ = 0;
  std::int64_t first_index_ = 0;
  bool ended_ = false;
};

}  // namespace

std::unique_ptr<RecordingReader> OpenSampledValues(const std::string& path,
                                                   const ReaderOptions& options,
                                                   const NoteSink& notes) {
  return std::make_unique<SvReader>(path, options, notes);
}

}  // namespace evenphase
