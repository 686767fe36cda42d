#pragma once

#include <atomic>
#include <chrono>
#include <cstddef>
#include <span>
#include <string>
#include <string_view>
#include <vector>
#include <zmq.hpp>

#include "common/site/address.h"

// ZeroMQ with bounded queues, and calls that a signal does not turn into errors.
namespace evenphase {

// docs/bus.md gives the reason.
inline constexpr std::size_t kLargestBusMessageBytes = std::size_t{16} << 20U;

zmq::socket_t MakeSocket(zmq::context_t& context, zmq::socket_type type, const Address& address);

inline std::string Endpoint(const Address& address) { return "tcp://" + address.Text(); }

// Returns at the timeout, at a signal, or when one of the sockets has a message.
void AwaitMessage(std::span<zmq::socket_t* const> sockets, std::chrono::milliseconds timeout);

// These never wait. The first is false if there is no frame, and the second gives none. It keeps
// the first 16 frames of a message that has more.
bool ReceiveFrame(zmq::socket_t& socket, zmq::message_t& frame);
std::vector<zmq::message_t> ReceiveFrames(zmq::socket_t& socket);

// Nor do these. A publishing socket drops the message for a peer whose queue is full.
bool SendFrame(zmq::socket_t& socket, zmq::message_t& frame, bool more);
void SendFrames(zmq::socket_t& socket, std::span<zmq::message_t> frames);

// Counts the bytes of large frames until ZeroMQ has done with them, since its own limit counts only
// messages. It must outlive their context.
class HeldBytes {
 public:
  static bool IsLarge(std::size_t size) { return size > (std::size_t{16} << 10U); }

  zmq::message_t Copy(std::string_view bytes);
  std::size_t count() const { return count_; }

 private:
  std::atomic<std::size_t> count_ = 0;
};

// What happens to a socket's connections, as ZMQ_EVENT_* codes. It must be made before the socket
// connects or binds, and end before the socket does.
class SocketEvents {
 public:
  struct Event {
    int code = 0;
    int value = 0;
  };

  SocketEvents(zmq::context_t& context, zmq::socket_t& socket, int codes);
  SocketEvents(const SocketEvents&) = delete;
  SocketEvents& operator=(const SocketEvents&) = delete;
  ~SocketEvents();

  std::vector<Event> Take();

 private:
  zmq::socket_t& watched_;
  zmq::socket_t events_;
};

}  // namespace evenphase
