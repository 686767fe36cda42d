#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <thread>
#include <vector>

#include "common/site/filter_settings.h"
#include "common/site/live_settings.h"
#include "edge-agent/live/live_input.h"
#include "edge-agent/setpoint_gate.h"

namespace evenphase {

// What a live input has given since the last look.
struct InputNews {
  std::vector<SampleBlock> frames;
  std::int64_t failures = 0;
  std::int64_t lost_samples = 0;
  std::map<std::string, std::int64_t> discarded;  // By cause.
  // These two tell how things stand.
  bool connected = false;
  std::optional<double> rate_error;
};

// Reads a live input on a thread of its own, and opens it again whenever it fails. No call here
// waits for the device.
class InputThread {
 public:
  using Opener = std::function<std::unique_ptr<LiveInput>(const LiveSettings&, const InputHooks&)>;

  InputThread(const std::string& stream, const LiveSettings& settings, const Opener& open,
              const FilterSettings& filter = {});
  InputThread(const InputThread&) = delete;
  InputThread& operator=(const InputThread&) = delete;
  ~InputThread() { Stop(); }

  InputNews Take();
  void SetSetpoint(const std::optional<Setpoint>& setpoint);
  // The last frames are then there to take. A thread that hangs in a library is left behind.
  void Stop();

 private:
  struct Shared;
  class Reader;

  std::shared_ptr<Shared> shared_;
  std::thread thread_;
};

}  // namespace evenphase
