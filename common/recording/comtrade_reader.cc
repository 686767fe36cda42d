#include "common/recording/comtrade_reader.h"

#include <fmt/core.h>

#include <cmath>
#include <limits>
#include <set>
#include <utility>

#include "common/base/text.h"
#include "common/recording/comtrade_clock.h"
#include "common/recording/comtrade_config.h"
#include "common/recording/comtrade_files.h"
#include "common/recording/comtrade_limits.h"
#include "common/recording/comtrade_markers.h"
#include "common/recording/comtrade_records.h"

namespace evenphase {
namespace {

class ComtradeReader : public RecordingReader {
 public:
  ComtradeReader(std::string path, ComtradeParts parts, ComtradeConfig config, bool use_stamps,
                 NoteSink notes)
      : path_(std::move(path)),
        config_(std::move(config)),
        notes_(std::move(notes)),
        records_(OpenComtradeRecords(path_, std::move(parts), config_, notes_)),
        clock_(config_.info.rates, config_.seconds_per_tick),
        markers_(config_),
        limits_(config_.scales.size()),
        use_stamps_(use_stamps) {}

  const RecordingInfo& info() const override { return config_.info; }

  bool Read(std::span<const std::size_t> channels, RecordingRows& rows) override {
    rows.seconds.clear();
    rows.values.clear();
    rows.clipped.clear();
    while (!ended_ && rows.seconds.size() < kRowsPerRead) {
      ComtradeStamp stamp;
      if (!records_->Next(stamp) || IsFiller(stamp)) {
        Finish();
        break;
      }
      ++count_;
      last_number_ = stamp.number;
      rows.seconds.push_back(Seconds(stamp));
      records_->Append(channels, rows.values);
      const std::span<double> values = std::span(rows.values).last(channels.size());
      if (AnyClipped(channels, values)) rows.clipped.push_back(rows.seconds.size() - 1);
      Scale(channels, values);
    }
    return !rows.seconds.empty();
  }

 private:
  Problem Here(std::string cause, std::string remedy) const {
    return {.file = path_,
            .line = records_->line(),
            .cause = std::move(cause),
            .remedy = std::move(remedy)};
  }

  // Records past the declared count are samples only if their numbers run on.
  bool IsFiller(const ComtradeStamp& stamp) const {
    if (config_.declared_samples == 0 || count_ < config_.declared_samples) return false;
    if (stamp.number && last_number_ && *stamp.number == *last_number_ + 1) return false;
    notes_(Describe(Here(fmt::format("what follows sample {} is not numbered as samples", count_),
                         "it is left out")));
    return true;
  }

  double Seconds(const ComtradeStamp& stamp) {
    if (const auto seconds = clock_.Next(use_stamps_ ? stamp : ComtradeStamp())) return *seconds;
    throw InputError(
        Here(fmt::format("sample {} has no timestamp, and no rate is declared", count_),
             "give the samples per second with --rate"));
  }

  bool AnyClipped(std::span<const std::size_t> channels, std::span<const double> stored) {
    bool any = false;
    for (std::size_t i = 0; i < channels.size(); ++i) {
      if (!limits_[channels[i]].IsClipped(config_.scales[channels[i]], stored[i])) continue;
      any = true;
      if (!noted_clipped_.insert(channels[i]).second) continue;
      NoteSample(channels[i], "is clipped at a declared limit", "the true peak is not known");
    }
    return any;
  }

  void Scale(std::span<const std::size_t> channels, std::span<double> values) {
    for (std::size_t i = 0; i < channels.size(); ++i) {
      const ComtradeScale& scale = config_.scales[channels[i]];
      const MissingMarkers::Verdict verdict = markers_.Judge(channels[i], values[i]);
      values[i] = scale.gain * values[i] + scale.offset;
      if (verdict == MissingMarkers::Verdict::kMissing) {
        values[i] = std::numeric_limits<double>::quiet_NaN();
        if (std::exchange(noted_missing_, true)) continue;
        NoteSample(channels[i], "is marked as missing", "such values are left absent");
      } else if (verdict == MissingMarkers::Verdict::kValueAtMarker &&
                 !std::exchange(noted_limit_, true)) {
        NoteSample(channels[i], "lies on the declared limit, which also marks a missing value",
                   "it is kept because the wave climbs to it, and may be clipped");
      }
    }
  }

  void NoteSample(std::size_t channel, std::string_view what, std::string remedy) const {
    notes_(Describe(Here(fmt::format("sample {} of {} is the first that {}", count_,
                                     Quote(config_.info.channels[channel].name), what),
                         std::move(remedy))));
  }

  void Finish() {
    ended_ = true;
    if (count_ == 0) {
      throw InputError(
          {.file = path_, .cause = "there are no samples", .remedy = "export the record again"});
    }
    if (count_ != config_.declared_samples && config_.declared_samples > 0) {
      notes_(fmt::format("{}: {} samples are declared, and {} were found and read", path_,
                         config_.declared_samples, count_));
    }
    if (clock_.ignored_steps() > 0) {
      notes_(fmt::format(
          "{}: {} of the timestamps disagree with the declared rate of {:g} S/s; the rate is used",
          path_, clock_.ignored_steps(), config_.info.rates[0].rate_hz));
    } else if (const std::optional<RateConflict> conflict = clock_.Conflict()) {
      notes_(fmt::format(
          "{0}: the declared rate of {1:g} S/s is used, but the timestamps run at {2:.7g} S/s; if "
          "they are right, give --rate {2:.7g}",
          path_, conflict->declared_hz, conflict->stamped_hz));
    }
  }

  std::string path_;
  ComtradeConfig config_;
  NoteSink notes_;
  std::unique_ptr<ComtradeRecords> records_;
  ComtradeClock clock_;
  MissingMarkers markers_;
  std::vector<LimitWatch> limits_;
  std::set<std::size_t> noted_clipped_;
  bool use_stamps_;
  std::int64_t count_ = 0;
  std::optional<double> last_number_;
  bool noted_missing_ = false;
  bool noted_limit_ = false;
  bool ended_ = false;
};

bool HasRisingStamps(const ComtradeFiles& files, const ComtradeConfig& config) {
  const auto records = OpenComtradeRecords(files.data_path, OpenComtradeParts(files), config,
                                           [](const std::string&) {});
  ComtradeStamp first;
  ComtradeStamp second;
  return records->Next(first) && records->Next(second) && first.ticks && second.ticks > first.ticks;
}

}  // namespace

std::unique_ptr<RecordingReader> OpenComtrade(const std::string& path, const ReaderOptions& options,
                                              const NoteSink& notes) {
  const ComtradeFiles files = FindComtradeFiles(path);
  ComtradeParts parts = OpenComtradeParts(files);
  ComtradeConfig config = ParseComtradeConfig(files.config_path, parts.config, notes);
  if (options.sample_rate_hz) {
    config.info.rates = {{*options.sample_rate_hz, config.declared_samples}};
    notes(path + ": --rate replaces the record's own rates and timestamps");
  } else if (config.rate_is_spare && HasRisingStamps(files, config)) {
    config.info.rates.clear();
  }
  if (config.info.rates.empty() && config.nanosecond_ticks) {
    notes(path +
          ": the timestamps are taken as nanoseconds, since the start time has more than six "
          "decimals; if they are not, give --rate");
  }
  config.info.exact_times = !config.info.rates.empty();
  return std::make_unique<ComtradeReader>(files.data_path, std::move(parts), std::move(config),
                                          !options.sample_rate_hz, notes);
}

}  // namespace evenphase
