#pragma once

#include <iio.h>

#include <memory>
#include <string>
#include <vector>

#include "common/site/iio_settings.h"
#include "edge-agent/live/live_input.h"

namespace evenphase {

// A channel that is captured. Its value is (count + offset) * scale.
struct IioChannel {
  iio_channel* handle = nullptr;
  double offset = 0;
  double scale = 1;
};

// An IIO device with its trigger, rate and channels set, ready for a buffer.
class IioDevice {
 public:
  // Throws InputError.
  IioDevice(IioSettings settings, const NoteSink& notes);

  iio_context* context() const { return context_.get(); }
  iio_device* handle() const { return device_; }
  const InputFormat& format() const { return format_; }
  const std::vector<IioChannel>& channels() const { return channels_; }
  // Null if the device has none, or it is not to be used.
  const iio_channel* timestamp() const { return timestamp_; }

  [[noreturn]] void Fail(const std::string& cause, const std::string& remedy) const;
  // Fails if `status`, as libiio returns it, is an error.
  void Check(long status, const std::string& action, const std::string& remedy) const;

 private:
  iio_device* FindDevice(const std::string& name, bool is_trigger) const;
  std::vector<iio_channel*> ChooseChannels() const;
  void AddChannel(iio_channel* channel, const NoteSink& notes);
  std::optional<double> ReadNumber(const iio_channel* channel, const char* attribute) const;
  const iio_device* SetTrigger() const;
  double SetRate(const iio_device* trigger, const NoteSink& notes) const;
  void EnableTimestamp();

  IioSettings settings_;
  std::unique_ptr<iio_context, decltype(&iio_context_destroy)> context_;
  iio_device* device_ = nullptr;
  InputFormat format_;
  std::vector<IioChannel> channels_;
  iio_channel* timestamp_ = nullptr;
};

}  // namespace evenphase
