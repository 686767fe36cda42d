#include "common/site/iio_settings.h"

#include "common/base/text.h"
#include "common/signal/samples.h"

namespace evenphase {
namespace {

// Given "ip:" or "usb:" alone, libiio would search for a device and take whichever answers.
bool NamesOnePlace(const std::string& uri) {
  const std::size_t colon = uri.find(':');
  if (colon == std::string::npos) return false;
  const std::string scheme = uri.substr(0, colon);
  const std::string_view place = Trim(std::string_view(uri).substr(colon + 1));
  if (scheme == "local") return place.empty();
  return (scheme == "ip" || scheme == "usb" || scheme == "serial") && !place.empty() &&
         !place.starts_with(':') && !place.starts_with("[]");
}

}  // namespace

IioSettings ReadIioSettings(const ConfigTable& table) {
  table.AllowOnly(
      {"uri", "device", "channels", "rate_hz", "trigger", "buffer_samples", "use_timestamps"});
  IioSettings settings;
  settings.uri = table.OptionalText("uri").value_or(settings.uri);
  if (!NamesOnePlace(settings.uri)) {
    table.Fail("uri", Quote(settings.uri) + " does not say where the device is",
               R"(write "local:", "ip:HOST", "ip:HOST:PORT", "usb:1.2.3" or "serial:PORT,BAUD")");
  }
  settings.device = table.Text("device");
  if (table.Has("channels")) settings.channels = table.Texts("channels");
  settings.sample_rate_hz = table.OptionalNumber("rate_hz", {60, kHighestSampleRateHz});
  settings.trigger = table.OptionalText("trigger");
  settings.buffer_samples = table.OptionalInteger("buffer_samples", {1, 65536});
  settings.use_timestamps = table.Flag("use_timestamps", true);
  return settings;
}

}  // namespace evenphase
