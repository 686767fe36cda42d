#include "edge-agent/dsp/serial_line.h"

// The kernel's own termios2 takes any speed, and cannot be included beside <termios.h>.
#include <asm/termbits.h>
#include <fcntl.h>
#include <fmt/format.h>
#include <poll.h>
#include <sys/file.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <cmath>
#include <thread>
#include <vector>

#include "common/base/error.h"

namespace evenphase {
namespace {

[[noreturn]] void Fail(const std::string& path, const std::string& key, const std::string& cause,
                       const std::string& remedy) {
  throw InputError({.file = path, .field = "stream.dsp." + key, .cause = cause, .remedy = remedy});
}

[[noreturn]] void FailToOpen(const std::string& path, const std::string& key) {
  const bool forbidden = errno == EACCES;
  Fail(path, key, "it cannot be opened: " + SystemErrorText(),
       forbidden ? "add the agent's user to the device's group, which is often dialout"
                 : "plug the board in, make the pipe with mkfifo, or correct the path");
}

[[noreturn]] void FailAsNoLine(const std::string& path, const std::string& key, bool to_board) {
  Fail(path, key, to_board ? "it is not a pipe" : "it is neither a serial port nor a pipe",
       to_board ? "make one with mkfifo" : "name a port, or make a pipe with mkfifo");
}

}  // namespace

void RequireBaud(const std::string& device, int asked_baud, double actual_baud) {
  // The two ends of a line may differ by about 5 % in all, and the board needs its share.
  constexpr double kTolerance = 0.02;
  if (std::abs(actual_baud - asked_baud) <= kTolerance * asked_baud) return;
  Fail(device, "baud",
       fmt::format("the port cannot run at {} baud, and chose {}", asked_baud, actual_baud),
       "set both ends to a speed that it has, or use a faster adapter");
}

SerialLine::End::End(const std::string& path, const std::string& key, bool to_board) {
  struct stat status = {};
  if (stat(path.c_str(), &status) != 0) FailToOpen(path, key);
  const bool is_pipe = S_ISFIFO(status.st_mode);
  if (!is_pipe && (to_board || !S_ISCHR(status.st_mode))) FailAsNoLine(path, key, to_board);
  // Linux lets a pipe that is open both ways take octets before its reader is there.
  const unsigned access = is_pipe && !to_board ? O_RDONLY : O_RDWR;
  constexpr unsigned kAlways = O_NONBLOCK | O_NOCTTY | O_CLOEXEC;
  descriptor_ = open(path.c_str(), static_cast<int>(access | kAlways));
  if (descriptor_ < 0) FailToOpen(path, key);
  is_terminal_ = isatty(descriptor_) == 1;
  if (!is_pipe && !is_terminal_) {
    close(descriptor_);
    FailAsNoLine(path, key, to_board);
  }
}

SerialLine::End::~End() { close(descriptor_); }

SerialLine::SerialLine(const DspSettings& settings)
    : device_(settings.device), input_(settings.device, "device", false) {
  if (flock(input_.descriptor(), LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK) {
    Fail(device_, "device", "another program has it", "stop that one: each would get half a frame");
  }
  if (input_.is_terminal()) {
    SetUpPort(settings);
  } else {
    SetUpPipes(settings);
  }
}

// The last command stops the filter, so it gets time to leave. Closing a port would wait for all
// its output, which a board that does not read never takes.
SerialLine::~SerialLine() {
  if (!input_.is_terminal()) return;
  for (int waits = 0; waits < 10; ++waits) {
    int unsent = 0;
    if (ioctl(input_.descriptor(), TIOCOUTQ, &unsent) == 0 && unsent == 0) return;
    std::this_thread::sleep_for(std::chrono::milliseconds(10));
  }
  ioctl(input_.descriptor(), TCFLSH, TCOFLUSH);
}

void SerialLine::SetUpPort(const DspSettings& settings) {
  if (!settings.baud) {
    Fail(device_, "baud", "a serial port needs its speed", "give the board's, such as 921600");
  }
  if (settings.return_device) {
    Fail(device_, "return_device", "a serial port is its own way back", "remove the key");
  }
  // Raw, with 8 data bits, no parity, one stop bit and no flow control.
  termios2 mode = {};
  mode.c_cflag = CS8 | CREAD | CLOCAL | BOTHER;
  mode.c_cc[VMIN] = 1;
  mode.c_ispeed = mode.c_ospeed = *settings.baud;
  const int port = input_.descriptor();
  if (ioctl(port, TCSETS2, &mode) != 0 || ioctl(port, TCGETS2, &mode) != 0) {
    const std::string reason = SystemErrorText();
    Fail(device_, "baud", fmt::format("the port refuses {} baud: {}", *settings.baud, reason),
         "set both ends to a speed that it has");
  }
  RequireBaud(device_, *settings.baud, mode.c_ospeed);
  ioctl(port, TCFLSH, TCIOFLUSH);  // Samples are dated by their arrival, so old ones must go.
}

void SerialLine::SetUpPipes(const DspSettings& settings) {
  if (settings.return_device) {
    output_.emplace(*settings.return_device, "return_device", true);
    struct stat in = {};
    struct stat out = {};
    if (fstat(input_.descriptor(), &in) == 0 && fstat(output_->descriptor(), &out) == 0 &&
        in.st_dev == out.st_dev && in.st_ino == out.st_ino) {
      Fail(*settings.return_device, "return_device", "it is the same pipe as device",
           "make a second one with mkfifo");
    }
  }
  int old_octets = 0;
  ioctl(input_.descriptor(), FIONREAD, &old_octets);
  std::vector<unsigned char> old(old_octets);
  if (old_octets > 0) Read(old, std::chrono::milliseconds(0));
}

std::size_t SerialLine::Read(std::span<unsigned char> octets, std::chrono::milliseconds timeout) {
  pollfd wanted = {.fd = input_.descriptor(), .events = POLLIN};
  if (poll(&wanted, 1, static_cast<int>(timeout.count())) <= 0) return 0;
  const ssize_t size = read(wanted.fd, octets.data(), octets.size());
  if (size > 0) return size;
  if (size < 0 && (errno == EAGAIN || errno == EINTR)) return 0;
  Fail(device_, "device",
       size == 0 ? "its other end has gone" : "it cannot be read: " + SystemErrorText(),
       input_.is_terminal() ? "check the cable and the board" : "start the pipe's writer again");
}

bool SerialLine::Write(std::span<const unsigned char> octets) {
  const End& end = output_ ? *output_ : input_;
  return write(end.descriptor(), octets.data(), octets.size()) == std::ssize(octets);
}

}  // namespace evenphase
