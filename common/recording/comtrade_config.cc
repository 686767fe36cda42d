#include "common/recording/comtrade_config.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <optional>
#include <string_view>
#include <utility>

#include "common/base/text.h"
#include "common/recording/channel_name.h"
#include "common/recording/csv_heading.h"
#include "common/recording/date_time.h"
#include "common/recording/units.h"

namespace evenphase {
namespace {

constexpr std::int64_t kMostChannels = 100'000;
constexpr std::int64_t kMostRates = 100'000;
constexpr std::int64_t kMostSamples = 9'999'999'999;

// The kV of "VA(kV)". Empty unless it is of volts or amperes.
std::string UnitInName(std::string_view name) {
  const std::string text = ParseHeading(name).unit;
  const std::optional<Unit> unit = ParseUnit(text);
  return unit && unit->base != "s" ? text : "";
}

class ConfigParser {
 public:
  ConfigParser(std::string path, std::span<const NumberedLine> lines, NoteSink notes)
      : path_(std::move(path)), lines_(lines), notes_(std::move(notes)) {}

  ComtradeConfig Parse() {
    ReadRevision();
    const std::size_t analog_channels = ReadCounts();
    for (std::size_t i = 0; i < analog_channels; ++i) ReadAnalogChannel();
    for (std::size_t i = 0; i < config_.status_channels; ++i) Advance("a status channel");
    ReadFrequency();
    ReadRates();
    ReadDates();
    ReadDataType();
    ReadTimeCodes();
    return std::move(config_);
  }

 private:
  Problem Here(std::string cause, std::string remedy) const {
    return {.file = path_,
            .line = next_ == 0 ? 0 : lines_[next_ - 1].number,
            .cause = std::move(cause),
            .remedy = std::move(remedy)};
  }

  void Advance(std::string_view what) {
    if (next_ == lines_.size()) {
      throw InputError(Here(fmt::format("the configuration ends before {}", what),
                            "check its channel counts, or export the record again"));
    }
    fields_ = Split(lines_[next_++].text, ',');
  }

  bool Has(std::size_t lines_ahead, char character) const {
    return next_ + lines_ahead < lines_.size() &&
           lines_[next_ + lines_ahead].text.find(character) != std::string::npos;
  }

  std::string_view Field(std::size_t index) const {
    return index < fields_.size() ? fields_[index] : "";
  }

  // `blank` stands in for an empty field; without it the field is required.
  double Number(std::size_t index, std::string_view what, std::optional<double> blank = {}) const {
    const std::optional<double> number = Field(index).empty() ? blank : ParseNumber(Field(index));
    if (number) return *number;
    throw InputError(Here(fmt::format("{} is {}, not a number", what, Quote(Field(index))),
                          "correct it, or the channel counts above it"));
  }

  std::int64_t Count(std::string_view text, std::string_view what, std::int64_t most) const {
    const std::optional<double> count = ParseNumber(text);
    if (count && *count >= 0 && *count <= static_cast<double>(most) &&
        *count == std::floor(*count)) {
      return static_cast<std::int64_t>(*count);
    }
    throw InputError(
        Here(fmt::format("{} is {}, not a whole number from 0 to {}", what, Quote(text), most),
             "check that this is a COMTRADE configuration, and its channel counts"));
  }

  void ReadRevision() {
    // A station line that is wholly blank was dropped with the other blank lines.
    if (!lines_.empty() && lines_[0].number > 1 && IsCountLine(lines_[0].text)) return;
    Advance("the station name");
    const std::optional<double> year = ParseNumber(fields_.back());
    if (fields_.size() < 3 || !year || *year <= 1991) date_order_ = DateOrder::kMonthFirst;
  }

  static bool IsCountLine(std::string_view text) {
    const std::string lower = ToLower(text);
    const std::vector<std::string_view> fields = Split(lower, ',');
    return fields.size() >= 3 && ParseNumber(fields[0]) && fields[1].ends_with('a') &&
           fields[2].ends_with('d');
  }

  std::size_t ReadCounts() {
    Advance("the channel counts");
    const auto digits = [this](std::size_t index) {
      return Field(index).substr(0, Field(index).find_first_of("AaDd"));
    };
    const std::int64_t analog = Count(digits(1), "the number of analog channels", kMostChannels);
    config_.status_channels =
        Field(2).empty() ? 0 : Count(digits(2), "the number of status channels", kMostChannels);
    if (analog == 0) {
      throw InputError(
          Here("the record has status channels only", "export it with its voltages and currents"));
    }
    return analog;
  }

  void ReadAnalogChannel() {
    Advance("an analog channel");
    MergeCommasInName();
    if (fields_.size() < 7 || (fields_.size() > 13 && !Field(13).empty())) {
      throw InputError(
          Here(fmt::format("an analog channel has 10 or 13 fields, not {}", fields_.size()),
               "check the channel counts, and write numbers with a decimal point"));
    }
    AnalogChannel channel = {.name = std::string(Field(1)),
                             .phase = std::string(Field(2)),
                             .circuit = std::string(Field(3)),
                             .unit = std::string(Field(4)),
                             .skew_seconds = 1e-6 * Number(7, "the skew", 0)};
    if (channel.unit.empty()) channel.unit = UnitInName(channel.name);
    double factor = PrimaryRatio();
    // Here a lone Latin B cannot be a phase: it is typed for the Cyrillic letter of volts.
    if (const auto unit = ParseUnit(channel.unit == "B" ? "V" : channel.unit);
        unit && unit->base != "s") {
      channel.unit = unit->base;
      factor *= unit->factor;
    }
    config_.scales.push_back({.gain = factor * Number(5, "the multiplier"),
                              .offset = factor * Number(6, "the offset", 0),
                              .lowest = ParseNumber(Field(8)).value_or(0),
                              .highest = ParseNumber(Field(9)).value_or(0)});
    config_.info.channels.push_back(std::move(channel));
  }

  // The standard forbids commas in a name, but some devices copy them from their settings.
  void MergeCommasInName() {
    if (fields_.size() <= 13) return;
    const std::size_t extra = fields_.size() - 13;
    const std::string flag = ToLower(fields_.back());
    if ((flag != "p" && flag != "s") || !ParseUnit(fields_[4 + extra])) return;
    const std::string_view last = fields_[1 + extra];
    fields_[1] = std::string_view(fields_[1].begin(), last.end());
    fields_.erase(fields_.begin() + 2, fields_.begin() + 2 + static_cast<std::ptrdiff_t>(extra));
  }

  double PrimaryRatio() const {
    if (!ToLower(Field(12)).starts_with('s')) return 1;
    const double primary = Number(10, "the primary rating", 0);
    const double secondary = Number(11, "the secondary rating", 0);
    if (primary != 0 && secondary != 0) return primary / secondary;
    notes_(Describe(Here(Quote(Field(1)) + " holds secondary values but has no transformer ratio",
                         "they are left as they are")));
    return 1;
  }

  void ReadFrequency() {
    // The frequency may be blank, and then the rates or the dates come one line early.
    if (Has(1, ',') && ParseNumber(Split(lines_[next_ + 1].text, ',')[1])) return;
    Advance("the line frequency");
    if (fields_.size() > 2 && !fields_.back().empty()) {
      throw InputError(Here("the line frequency is due here, but this looks like a channel",
                            "correct the channel counts"));
    }
    config_.info.nominal_frequency_hz = ParseNumber(Field(0));
  }

  void ReadRates() {
    Advance("the number of sample rates");
    const std::int64_t count = Count(Field(0), "the number of sample rates", kMostRates);
    // With no rate one line still gives the number of samples, unless the writer left it out.
    if (count == 0 && Has(0, ':')) return;
    bool timestamps_only = false;
    for (std::int64_t i = 0; i < std::max<std::int64_t>(count, 1); ++i) {
      Advance("a sample rate");
      const double rate_hz = Number(0, "the sample rate", 0);
      const std::int64_t end = Count(Field(1), "the last sample number", kMostSamples);
      if (rate_hz < 0 || (end > 0 && end < config_.declared_samples) || !Field(2).empty()) {
        throw InputError(Here("this is not a sample rate and a last sample number that rises",
                              "write the rate with a decimal point, and count samples from the "
                              "start of the record"));
      }
      if (i > 0 && end <= config_.declared_samples) continue;
      timestamps_only = timestamps_only || rate_hz == 0;
      config_.info.rates.push_back({rate_hz, end});
      config_.declared_samples = end;
    }
    if (timestamps_only) config_.info.rates.clear();
    config_.rate_is_spare = count == 0 && !timestamps_only;
  }

  void ReadDates() {
    Advance("the start time");
    const auto date_ns = ParseDateNs(Field(0), date_order_);
    const auto clock_ns = ParseClockNs(Field(1));
    if (date_ns && clock_ns) {
      config_.info.start_unix_ns = *date_ns + *clock_ns;
    } else {
      notes_(Describe(Here("the start time cannot be read", "the record is taken as undated")));
    }
    // The timestamps count nanoseconds when the start time is written to the nanosecond.
    const std::size_t point = Field(1).find('.');
    if (point != std::string_view::npos && Field(1).size() - point > 7) {
      config_.seconds_per_tick = 1e-9;
      config_.nanosecond_ticks = true;
    }
    Advance("the trigger time");
  }

  void ReadDataType() {
    Advance("the data file type");
    const std::vector<std::string> names = {"ascii", "binary", "binary32", "float32"};
    const auto found = std::ranges::find(names, ToLower(Field(0)));
    if (found == names.end()) {
      throw InputError(Here("unknown data file type " + Quote(Field(0)),
                            "it must be ASCII, BINARY, BINARY32 or FLOAT32"));
    }
    config_.data_type = static_cast<ComtradeDataType>(found - names.begin());
    if (config_.data_type != ComtradeDataType::kBinary) return;
    for (std::size_t i = 0; i < config_.scales.size(); ++i) {
      config_.info.channels[i].resolution = std::abs(config_.scales[i].gain);
    }
  }

  void ReadTimeCodes() {
    if (next_ == lines_.size()) return;
    Advance("the time multiplier");
    if (const auto multiplier = ParseNumber(Field(0)); multiplier > 0) {
      config_.seconds_per_tick *= *multiplier;
    }
    if (next_ == lines_.size() || !config_.info.start_unix_ns) return;
    Advance("the time code");
    const std::optional<std::int64_t> zone_ns = ParseZoneNs(Field(0));
    *config_.info.start_unix_ns -= zone_ns.value_or(0);
    if (zone_ns || IsOneOf(ToLower(Field(0)), "x z utc") || Field(0).empty()) return;
    notes_(Describe(Here("the time code " + Quote(Field(0)) + " is no offset such as -5h30",
                         "the start time is taken as UTC")));
  }

  std::string path_;
  std::span<const NumberedLine> lines_;
  NoteSink notes_;
  std::size_t next_ = 0;
  std::vector<std::string_view> fields_;
  DateOrder date_order_ = DateOrder::kDayFirst;
  ComtradeConfig config_;
};

}  // namespace

ComtradeConfig ParseComtradeConfig(const std::string& path, std::span<const NumberedLine> lines,
                                   const NoteSink& notes) {
  return ConfigParser(path, lines, notes).Parse();
}

}  // namespace evenphase
