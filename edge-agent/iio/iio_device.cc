#include "edge-agent/iio/iio_device.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cmath>
#include <system_error>
#include <utility>

#include "common/base/text.h"
#include "common/signal/samples.h"

namespace evenphase {
namespace {

constexpr const char* kRate = "sampling_frequency";
constexpr const char* kCheckAccess = "check the value, and that the agent may write to the device";

// libiio 0.24 cuts the port off the text that it is given, so it gets a copy.
iio_context* Connect(std::string uri) { return iio_create_context_from_uri(uri.data()); }

std::string TextOf(const char* text) { return text == nullptr ? "" : text; }

bool IsCaptured(const iio_channel* channel) {
  return iio_channel_is_scan_element(channel) && !iio_channel_is_output(channel);
}

// What the board's designer called it, if anything.
std::string LabelOf(const iio_channel* channel) {
  std::array<char, 256> text = {};
  if (iio_channel_find_attr(channel, "label") != nullptr &&
      iio_channel_attr_read(channel, "label", text.data(), text.size() - 1) > 0) {
    return std::string(Trim(text.data()));
  }
  return TextOf(iio_channel_get_name(channel));
}

}  // namespace

IioDevice::IioDevice(IioSettings settings, const NoteSink& notes)
    : settings_(std::move(settings)), context_(Connect(settings_.uri), iio_context_destroy) {
  if (!context_) {
    Check(-std::max(errno, 1), "connect",
          "check `uri`, and that the driver is loaded or iiod is running");
  }
  device_ = FindDevice(settings_.device, /*is_trigger=*/false);
  std::vector<std::string> listing;
  for (iio_channel* channel : ChooseChannels()) {
    AddChannel(channel, notes);
    const AnalogChannel& added = format_.channels.back();
    listing.push_back(fmt::format("{} {}{}", channels_.size(), added.heading,
                                  added.name.empty() ? "" : " " + Quote(added.name)));
  }
  notes("capturing the channels " + Join(listing, ", "));
  format_.sample_rate_hz = SetRate(SetTrigger(), notes);
  if (settings_.use_timestamps) EnableTimestamp();
}

void IioDevice::Fail(const std::string& cause, const std::string& remedy) const {
  throw InputError(
      {.file = settings_.uri, .field = "stream.iio", .cause = cause, .remedy = remedy});
}

void IioDevice::Check(long status, const std::string& action, const std::string& remedy) const {
  if (status >= 0) return;
  Fail(fmt::format("cannot {}: {}", action,
                   std::generic_category().message(static_cast<int>(-status))),
       remedy);
}

iio_device* IioDevice::FindDevice(const std::string& name, bool is_trigger) const {
  std::vector<iio_device*> found;
  std::vector<std::string> found_ids;
  std::vector<std::string> names;
  for (unsigned i = 0; i < iio_context_get_devices_count(context()); ++i) {
    iio_device* device = iio_context_get_device(context(), i);
    if (iio_device_is_trigger(device) != is_trigger) continue;
    const std::string id = iio_device_get_id(device);
    const std::string own_name = TextOf(iio_device_get_name(device));
    names.push_back(own_name.empty() ? id : own_name);
    if (name != id && name != names.back() && name != TextOf(iio_device_get_label(device)))
      continue;
    found.push_back(device);
    found_ids.push_back(id);
  }
  if (found.size() > 1)
    Fail("several devices are named " + Quote(name), "give one of " + Join(found_ids, ", "));
  if (found.empty()) {
    Fail(fmt::format("there is no {} {}", is_trigger ? "trigger" : "device", Quote(name)),
         names.empty() ? "load its driver" : SuggestFrom(name, names));
  }
  return found.front();
}

std::vector<iio_channel*> IioDevice::ChooseChannels() const {
  std::vector<iio_channel*> all;
  std::vector<std::string> ids;
  for (unsigned i = 0; i < iio_device_get_channels_count(device_); ++i) {
    iio_channel* channel = iio_device_get_channel(device_, i);
    const iio_chan_type type = iio_channel_get_type(channel);
    if (!IsCaptured(channel) || (type != IIO_VOLTAGE && type != IIO_CURRENT)) continue;
    all.push_back(channel);
    ids.emplace_back(iio_channel_get_id(channel));
  }
  if (all.empty())
    Fail("the device captures no voltage or current", "choose an ADC whose driver has a buffer");
  if (settings_.channels.empty()) return all;
  std::vector<iio_channel*> chosen;
  for (const std::string& name : settings_.channels) {
    const auto found = std::ranges::find_if(all, [&](const iio_channel* channel) {
      return name == iio_channel_get_id(channel) || name == LabelOf(channel);
    });
    if (found == all.end()) Fail("there is no channel " + Quote(name), SuggestFrom(name, ids));
    if (std::ranges::count(chosen, *found) > 0)
      Fail("channel " + Quote(name) + " is listed twice", "give each channel once");
    chosen.push_back(*found);
  }
  return chosen;
}

// An attribute that is there and cannot be read must not pass for an absent one.
std::optional<double> IioDevice::ReadNumber(const iio_channel* channel,
                                            const char* attribute) const {
  if (iio_channel_find_attr(channel, attribute) == nullptr) return std::nullopt;
  double value = 0;
  Check(iio_channel_attr_read_double(channel, attribute, &value),
        fmt::format("read the {} of {}", attribute, iio_channel_get_id(channel)),
        "check the driver, and that no other program uses the device");
  return value;
}

void IioDevice::AddChannel(iio_channel* channel, const NoteSink& notes) {
  const std::string id = iio_channel_get_id(channel);
  const iio_data_format& layout = *iio_channel_get_data_format(channel);
  if (layout.repeat > 1 || layout.length > 64 || layout.length % 8 != 0 || layout.bits < 2 ||
      layout.bits + layout.shift > layout.length) {
    Fail(id + " does not hold one whole number a sample", "leave it out of `channels`");
  }
  // The kernel's scale leads to millivolts and milliamperes.
  const std::optional<double> milli_scale = ReadNumber(channel, "scale");
  const double scale = milli_scale ? *milli_scale / 1000 : 1;
  if (!std::isnormal(scale)) Fail("the scale of " + id + " is zero", "check its reference voltage");
  if (!milli_scale) notes(id + " has no scale, so it gives counts; set its gain");
  channels_.push_back({channel, ReadNumber(channel, "offset").value_or(0), scale});
  const char* unit = iio_channel_get_type(channel) == IIO_VOLTAGE ? "V" : "A";
  // The id is no name, from which a phase could be told: "voltage2" is the third input.
  format_.channels.push_back({.name = LabelOf(channel),
                              .heading = id,
                              .unit = milli_scale ? unit : "",
                              .resolution = std::abs(scale)});
  iio_channel_enable(channel);
}

const iio_device* IioDevice::SetTrigger() const {
  const iio_device* trigger = nullptr;
  if (settings_.trigger) {
    trigger = FindDevice(*settings_.trigger, /*is_trigger=*/true);
    Check(iio_device_set_trigger(device_, trigger), "set the trigger", kCheckAccess);
  } else if (iio_device_get_trigger(device_, &trigger) < 0) {
    return nullptr;
  }
  return trigger;
}

// A timer that triggers the device sets the pace, whatever the device's own rate is.
double IioDevice::SetRate(const iio_device* trigger, const NoteSink& notes) const {
  const std::optional<double> wanted_hz = settings_.sample_rate_hz;
  const std::string text = fmt::format("{}", wanted_hz.value_or(0));
  const iio_device* owner =
      trigger != nullptr && iio_device_find_attr(trigger, kRate) != nullptr ? trigger : device_;
  std::optional<double> rate_hz;
  if (iio_device_find_attr(owner, kRate) != nullptr) {
    const auto read = [&] {
      double value = 0;
      Check(iio_device_attr_read_double(owner, kRate, &value), "read the rate", "check the driver");
      return value;
    };
    if (wanted_hz && read() != *wanted_hz)
      Check(iio_device_attr_write(owner, kRate, text.c_str()), "set the rate", kCheckAccess);
    rate_hz = read();
  } else {
    for (const IioChannel& channel : channels_) {
      if (wanted_hz && ReadNumber(channel.handle, kRate).value_or(*wanted_hz) != *wanted_hz) {
        Check(iio_channel_attr_write(channel.handle, kRate, text.c_str()), "set the rate",
              kCheckAccess);
      }
    }
    rate_hz = ReadNumber(channels_.front().handle, kRate);
  }
  if (!rate_hz && !wanted_hz) Fail("the device does not tell its rate", "give it as `rate_hz`");
  if (rate_hz && wanted_hz && *rate_hz != *wanted_hz)
    notes(fmt::format("the device runs at {} S/s, not at the {} asked for", *rate_hz, text));
  const double result_hz = rate_hz.value_or(wanted_hz.value_or(0));
  if (!(result_hz >= 1 && result_hz <= kHighestSampleRateHz))
    Fail(fmt::format("the device's rate is {} S/s", result_hz), "set another with `rate_hz`");
  return result_hz;
}

void IioDevice::EnableTimestamp() {
  constexpr const char* kClock = "current_timestamp_clock";
  iio_channel* channel = iio_device_find_channel(device_, "timestamp", /*output=*/false);
  if (channel == nullptr || !IsCaptured(channel) ||
      iio_channel_get_data_format(channel)->length != 64) {
    return;
  }
  // On the default clock, a step would look like a loss.
  if (iio_device_find_attr(device_, kClock) != nullptr) {
    Check(iio_device_attr_write(device_, kClock, "monotonic\n"),
          "choose the clock of the timestamps",
          "let the agent write to the device, or set use_timestamps = false");
  }
  iio_channel_enable(channel);
  timestamp_ = channel;
}

}  // namespace evenphase
