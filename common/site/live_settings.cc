#include "common/site/live_settings.h"

#include "common/base/text.h"

namespace evenphase {
namespace {

ChannelCalibration ReadCalibration(const ConfigTable& table) {
  table.AllowOnly({"name", "gain", "offset", "skew_us"});
  const std::vector<std::string> names = table.Texts("name");
  if (names.size() != 1) table.Fail("name", "it is a list", "give each channel its own table");
  const double gain = table.OptionalNumber("gain", {-1e12, 1e12}).value_or(1);
  if (gain == 0) table.Fail("gain", "it is zero", "give the true value over the input's");
  const double offset = table.OptionalNumber("offset", {-1e12, 1e12}).value_or(0);
  const double skew_seconds = table.OptionalNumber("skew_us", {-5000, 5000}).value_or(0) / 1e6;
  return {.name = names.front(), .gain = gain, .offset = offset, .skew_seconds = skew_seconds};
}

// A recording can be read ahead to infer them. A live input may start in the middle of a dip.
void RequireNominalValues(const ConfigTable& stream, const RecordingOptions& options) {
  if (!options.nominal_frequency_hz) {
    stream.Fail("frequency_hz", "a live input needs the nominal frequency", "give 50 or 60");
  }
  const bool has_voltage = options.voltage.size() != 1 || ToLower(options.voltage[0]) != "none";
  if (has_voltage && !options.nominal_volts) {
    stream.Fail("nominal_voltage_v", "a live input needs the nominal voltage",
                "give it in primary volts from phase to neutral, such as 230");
  }
}

}  // namespace

std::string LiveSettings::InputName() const {
  if (iio) return "stream.iio";
  return dsp ? "stream.dsp" : "stream.sampled_values";
}

const std::vector<std::string>& LiveInputKeys() {
  static const std::vector<std::string> kKeys = {"iio", "dsp", "sampled_values"};
  return kKeys;
}

LiveSettings ReadLiveSettings(const ConfigTable& stream, const RecordingOptions& options) {
  for (const char* key : {"pace", "loop", "rate_hz"}) {
    if (stream.Has(key))
      stream.Fail(key, "a live input sets its own pace", "remove it from [[stream]]");
  }
  if (stream.Has("sv_stream")) {
    stream.Fail("sv_stream", "here it applies to a recording",
                "move it to [stream.sampled_values], or remove it");
  }
  RequireNominalValues(stream, options);
  LiveSettings live = {.options = options};
  if (const auto table = stream.OptionalTable("iio")) live.iio = ReadIioSettings(*table);
  if (const auto table = stream.OptionalTable("dsp")) live.dsp = ReadDspSettings(*table);
  if (const auto table = stream.OptionalTable("sampled_values"))
    live.sampled_values = ReadSampledValuesSettings(*table);
  for (const ConfigTable& table : stream.Tables("channel"))
    live.calibrations.push_back(ReadCalibration(table));
  live.follow_clock = stream.Flag("follow_clock", true);
  return live;
}

}  // namespace evenphase
