#include "common/recording/recording_source.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <set>
#include <utility>

#include "common/recording/channel_map.h"
#include "common/recording/even_reader.h"
#include "common/recording/nominal.h"
#include "common/recording/recording_reader.h"
#include "common/recording/segments.h"

namespace evenphase {
namespace {

// The file is read more than once, and would repeat its remarks.
NoteSink WithoutRepeats(const NoteSink& notes) {
  return [notes, seen = std::make_shared<std::set<std::string>>()](const std::string& note) {
    if (notes && seen->insert(note).second) notes(note);
  };
}

std::string DescribeBreak(const Segment& before, const Segment& after) {
  const double step = after.first_seconds - before.last_seconds;
  if (step <= 0) {
    return fmt::format("the time steps back from {:.6f} s to {:.6f} s", before.last_seconds,
                       after.first_seconds);
  }
  if (std::abs(after.rate_hz / before.rate_hz - 1) > 0.01 &&
      step * std::min(before.rate_hz, after.rate_hz) < 1.5) {
    return fmt::format("the rate changes from {:g} to {:g} S/s at {:.6f} s", before.rate_hz,
                       after.rate_hz, after.first_seconds);
  }
  return fmt::format("there is a gap from {:.6f} s to {:.6f} s", before.last_seconds,
                     after.first_seconds);
}

class RecordingSource : public SampleSource {
 public:
  RecordingSource(std::string path, const RecordingOptions& options, const NoteSink& notes)
      : path_(std::move(path)),
        reader_options_(ReaderOptionsOf(options)),
        notes_(WithoutRepeats(notes)) {
    const auto survey = OpenRecording(path_, reader_options_, notes_);
    const RecordingInfo& info = survey->info();
    start_unix_ns_ = options.start_unix_ns.value_or(info.start_unix_ns.value_or(0));
    map_ = MapRecording(path_, info, options, notes_);
    for (std::size_t c = 0; c < kChannels; ++c) format_.present[c] = !map_.outputs[c].empty();
    format_.voltages_from_lines = map_.voltages_from_lines;
    format_.third_current_derived = map_.third_current_derived;
    format_.resolution_volts = Resolution(info, kFirstVoltage);
    format_.resolution_amperes = Resolution(info, kFirstCurrent);
    NoteSkew(info);
    segments_ = FindSegments(path_, *survey, notes_);
    CheckTimes();
    format_.nominal_frequency_hz = NominalHz(options, info);
    format_.nominal_volts = options.nominal_volts;
    ValidateFastestSegment();
    NoteSegments();
    if (!format_.nominal_volts) format_.nominal_volts = NominalVolts(info);
    reader_.emplace(Reopen());
  }

  bool Read(SampleBlock& block) override {
    while (segment_ == nullptr || !IsUsable(*segment_) || !reader_->Read(block.samples)) {
      if (next_index_ > 0) ++epoch_;
      next_index_ = 0;
      segment_ = reader_->NextSegment();
      if (segment_ == nullptr) return false;
    }
    block.format = format_;
    block.format.sample_rate_hz = segment_->rate_hz;
    block.epoch = epoch_;
    block.first_index = next_index_;
    block.epoch_start_seconds = reader_->StartSeconds();
    block.first_time_unix_ns = start_unix_ns_ + std::llround(block.SecondsAt(0) * 1e9);
    block.quality = reader_->quality();
    next_index_ += std::ssize(block.samples);
    return true;
  }

 private:
  EvenReader Reopen() const {
    return {path_, OpenRecording(path_, reader_options_, notes_), map_, segments_};
  }

  // The finest of three channels, so that none is called dead because another is coarse.
  double Resolution(const RecordingInfo& info, std::size_t first_channel) const {
    std::optional<double> finest;
    for (std::size_t c = first_channel; c < first_channel + kPhases; ++c) {
      for (const auto& [input, weight] : map_.outputs[c]) {
        const double step = std::abs(weight) * info.channels[map_.inputs[input]].resolution;
        finest = std::min(step, finest.value_or(step));
      }
    }
    return finest.value_or(0);
  }

  void NoteSkew(const RecordingInfo& info) const {
    double longest_seconds = 0;
    for (const std::size_t input : map_.inputs) {
      longest_seconds = std::max(longest_seconds, std::abs(info.channels[input].skew_seconds));
    }
    if (longest_seconds == 0) return;
    notes_(fmt::format("the declared skew of up to {:g} us is removed", 1e6 * longest_seconds));
  }

  double FastestRateHz() const {
    return std::ranges::max(segments_, {}, &Segment::rate_hz).rate_hz;
  }

  [[noreturn]] void FailSlow(const std::string& need) const {
    throw InputError(
        {.file = path_,
         .cause = fmt::format("{:g} S/s is too slow for a waveform{}", FastestRateHz(), need),
         .remedy = "give instantaneous samples, not a log of RMS values; if the times "
                   "are not in seconds, name their column time_ms or time_us, or give "
                   "--rate"});
  }

  void CheckTimes() const {
    constexpr double kLongestSeconds = 1e9;
    if (segments_.empty() || FastestRateHz() == 0) {
      throw InputError({.file = path_,
                        .cause = "there are no two samples in a row with rising times",
                        .remedy = "check the times, or give the samples per second with --rate"});
    }
    for (const Segment& segment : segments_) {
      if (std::max(-segment.first_seconds, segment.last_seconds) < kLongestSeconds) continue;
      throw InputError({.file = path_,
                        .cause = "the times span more than 30 years",
                        .remedy = "check their unit, or give the samples per second with --rate"});
    }
  }

  double NominalHz(const RecordingOptions& options, const RecordingInfo& info) const {
    const std::optional<double> stated_hz = options.nominal_frequency_hz
                                                ? options.nominal_frequency_hz
                                                : PlausibleFrequencyHz(info.nominal_frequency_hz);
    const auto [measured_hz, has_signal] = MeasureNominalFrequency(Reopen(), !stated_hz);
    if (stated_hz) {
      if (measured_hz && std::abs(*measured_hz / *stated_hz - 1) > 0.1) {
        notes_(
            fmt::format("the nominal frequency is given as {:g} Hz, but the signal is nearer "
                        "{:g} Hz; check the sample rate, or give --frequency {:g}",
                        *stated_hz, *measured_hz, *measured_hz));
      }
      return *stated_hz;
    }
    if (measured_hz) {
      notes_(fmt::format("inferred --frequency {:g} from the signal", *measured_hz));
      return *measured_hz;
    }
    if (info.usual_frequency_hz) {
      notes_(fmt::format("inferred --frequency {:g} from the sample rate, as the signal shows none",
                         *info.usual_frequency_hz));
      return *info.usual_frequency_hz;
    }
    if (FastestRateHz() < kFewestSamplesPerCycle * 50) FailSlow("");
    const bool too_short = std::ranges::all_of(segments_, [](const Segment& segment) {
      return segment.last_seconds - segment.first_seconds < 1.0 / 60;
    });
    if (too_short) {
      throw InputError({.file = path_,
                        .cause = "no run of samples lasts for one cycle of the mains",
                        .remedy = "give a longer recording, or check the unit of its times"});
    }
    throw InputError(
        {.file = path_,
         .cause =
             has_signal
                 ? "the signal shows no mains frequency, and the file declares none"
                 : "every voltage and current is zero or missing, so no frequency can be inferred",
         .remedy = "check the channels and the times, or give --frequency"});
  }

  bool IsUsable(const Segment& segment) const {
    return segment.rate_hz >= kFewestSamplesPerCycle * format_.nominal_frequency_hz;
  }

  // The usable segments lie between the lowest rate and this one, so they pass too.
  void ValidateFastestSegment() {
    format_.sample_rate_hz = FastestRateHz();
    try {
      Validate(format_);
    } catch (const InputError& error) {
      Problem problem = error.problem();
      if (problem.field == "sample rate" && format_.sample_rate_hz < kHighestSampleRateHz) {
        FailSlow(fmt::format(" at {:g} Hz", format_.nominal_frequency_hz));
      }
      problem.file = path_;
      throw InputError(problem);
    }
  }

  void NoteSegments() const {
    constexpr std::size_t kMostNotes = 12;
    std::vector<std::string> notes;
    for (std::size_t i = 0; i < segments_.size(); ++i) {
      const Segment& segment = segments_[i];
      if (segment.rate_hz == 0) {
        notes.push_back(
            fmt::format("the lone sample at {:.6f} s is skipped", segment.first_seconds));
      } else if (!IsUsable(segment)) {
        notes.push_back(
            fmt::format("{:.6f} s to {:.6f} s is skipped: {:g} S/s is too slow for a waveform",
                        segment.first_seconds, segment.last_seconds, segment.rate_hz));
      } else if (i > 0 && IsUsable(segments_[i - 1])) {
        notes.push_back(DescribeBreak(segments_[i - 1], segment) + "; the analysis restarts there");
      }
      if (IsUsable(segment) && segment.drifts) {
        notes.push_back(
            fmt::format("the sample rate drifts; {:.6f} s to {:.6f} s is resampled to {:.9g} S/s",
                        segment.first_seconds, segment.last_seconds, segment.rate_hz));
      }
    }
    for (std::size_t i = 0; i < std::min(notes.size(), kMostNotes); ++i) notes_(notes[i]);
    if (notes.size() > kMostNotes) {
      notes_(fmt::format("{} more remarks on the times are not shown", notes.size() - kMostNotes));
    }
  }

  std::optional<double> NominalVolts(const RecordingInfo& info) const {
    if (!format_.present[0] && !format_.present[1] && !format_.present[2]) return std::nullopt;
    // Five counts of 16 bits, for a file in which a volt means nothing.
    constexpr double kIdleShare = kIdleCounts * 0x1p-15;
    const double idle_volts =
        info.unitless ? kIdleShare * std::abs(map_.connection.voltages[0].ratio) : kIdleVolts;
    const auto volts =
        MeasureNominalVolts(Reopen(), format_.nominal_frequency_hz,
                            std::max(idle_volts, kIdleCounts * format_.resolution_volts));
    if (!volts) {
      notes_("no live voltage was found to infer --nominal-voltage from");
      return volts;
    }
    std::string note = fmt::format("inferred --nominal-voltage {:.6g} from the signal", *volts);
    const std::optional<double> usual = UsualVoltsNear(*volts, format_.nominal_frequency_hz);
    if (usual && std::abs(*volts / *usual - 1) > 0.005) {
      note += fmt::format(
          "; if the supply is declared as {0:g} V, give --nominal-voltage {0:g}, "
          "since thresholds and limits count from it",
          *usual);
    }
    notes_(note);
    return volts;
  }

  std::string path_;
  ReaderOptions reader_options_;
  NoteSink notes_;
  std::int64_t start_unix_ns_ = 0;
  ChannelMap map_;
  std::vector<Segment> segments_;
  StreamFormat format_;
  std::optional<EvenReader> reader_;
  const Segment* segment_ = nullptr;
  std::uint64_t epoch_ = 0;
  std::int64_t next_index_ = 0;
};

}  // namespace

std::unique_ptr<SampleSource> OpenRecordingSource(const std::string& path,
                                                  const RecordingOptions& options,
                                                  const NoteSink& notes) {
  return std::make_unique<RecordingSource>(path, options, notes);
}

}  // namespace evenphase
