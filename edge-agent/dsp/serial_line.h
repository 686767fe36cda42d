#pragma once

#include <chrono>
#include <cstddef>
#include <optional>
#include <span>
#include <string>

#include "common/site/dsp_settings.h"

namespace evenphase {

// Throws InputError if a port that was asked for one speed runs at another that is too far off.
void RequireBaud(const std::string& device, int asked_baud, double actual_baud);

// The octets to and from a board: a serial port, or a named pipe for each direction.
class SerialLine {
 public:
  // Throws InputError, as Read does once the line is gone.
  explicit SerialLine(const DspSettings& settings);
  ~SerialLine();

  // How many came. 0 if none did within `timeout`.
  std::size_t Read(std::span<unsigned char> octets, std::chrono::milliseconds timeout);
  // Never waits. False if the line did not take them all.
  bool Write(std::span<const unsigned char> octets);
  bool has_way_back() const { return input_.is_terminal() || output_; }

 private:
  class End {
   public:
    End(const std::string& path, const std::string& key, bool to_board);
    End(const End&) = delete;
    End& operator=(const End&) = delete;
    ~End();

    int descriptor() const { return descriptor_; }
    bool is_terminal() const { return is_terminal_; }

   private:
    int descriptor_ = -1;
    bool is_terminal_ = false;
  };

  void SetUpPort(const DspSettings& settings);
  void SetUpPipes(const DspSettings& settings);

  std::string device_;
  End input_;
  std::optional<End> output_;
};

}  // namespace evenphase
