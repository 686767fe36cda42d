#include "common/bus/sockets.h"

#include <cerrno>
#include <cstdint>
#include <cstring>

namespace evenphase {
namespace {

template <typename Call>
auto RetryAfterSignal(const Call& call) {
  while (true) {
    try {
      return call();
    } catch (const zmq::error_t& error) {
      if (error.num() != EINTR) throw;
    }
  }
}

}  // namespace

zmq::socket_t MakeSocket(zmq::context_t& context, zmq::socket_type type, const Address& address) {
  constexpr int kQueuedMessages = 2000;
  constexpr int kLingerMs = 500;
  zmq::socket_t socket(context, type);
  const bool publishes = type == zmq::socket_type::xpub;
  // A subscriber sends only subscriptions, which a limit would drop for good.
  socket.set(zmq::sockopt::sndhwm, publishes ? kQueuedMessages : 0);
  socket.set(zmq::sockopt::rcvhwm, kQueuedMessages);
  // Beyond this ZeroMQ closes the connection without a word, so the bus leaves itself room to
  // count.
  socket.set(zmq::sockopt::maxmsgsize, static_cast<std::int64_t>(2 * kLargestBusMessageBytes));
  socket.set(zmq::sockopt::linger, publishes ? kLingerMs : 0);
  socket.set(zmq::sockopt::ipv6, address.host.starts_with('['));
  // A peer that lost its power never closes its connection.
  socket.set(zmq::sockopt::tcp_keepalive, 1);
  socket.set(zmq::sockopt::tcp_keepalive_idle, 30);
  socket.set(zmq::sockopt::tcp_keepalive_intvl, 10);
  return socket;
}

void AwaitMessage(std::span<zmq::socket_t* const> sockets, std::chrono::milliseconds timeout) {
  std::vector<zmq_pollitem_t> items;
  items.reserve(sockets.size());
  for (zmq::socket_t* socket : sockets) items.push_back({socket->handle(), 0, ZMQ_POLLIN, 0});
  if (zmq_poll(items.data(), static_cast<int>(items.size()), timeout.count()) < 0 &&
      zmq_errno() != EINTR) {
    throw zmq::error_t();
  }
}

bool ReceiveFrame(zmq::socket_t& socket, zmq::message_t& frame) {
  return RetryAfterSignal([&] { return socket.recv(frame, zmq::recv_flags::dontwait); })
      .has_value();
}

std::vector<zmq::message_t> ReceiveFrames(zmq::socket_t& socket) {
  constexpr std::size_t kMostFrames = 16;
  std::vector<zmq::message_t> frames;
  for (bool more = true; more;) {
    zmq::message_t frame;
    if (!ReceiveFrame(socket, frame)) break;
    more = frame.more();
    if (frames.size() < kMostFrames) frames.push_back(std::move(frame));
  }
  return frames;
}

bool SendFrame(zmq::socket_t& socket, zmq::message_t& frame, bool more) {
  const zmq::send_flags flags =
      zmq::send_flags::dontwait | (more ? zmq::send_flags::sndmore : zmq::send_flags::none);
  return RetryAfterSignal([&] { return socket.send(frame, flags); }).has_value();
}

void SendFrames(zmq::socket_t& socket, std::span<zmq::message_t> frames) {
  for (zmq::message_t& frame : frames) SendFrame(socket, frame, &frame != &frames.back());
}

// The size goes before the bytes, since ZeroMQ's call does not give it.
zmq::message_t HeldBytes::Copy(std::string_view bytes) {
  const std::size_t size = bytes.size();
  char* block = new char[sizeof(size) + size];
  std::memcpy(block, &size, sizeof(size));
  std::memcpy(block + sizeof(size), bytes.data(), size);
  count_ += size;
  const auto release = [](void* data, void* hint) {
    auto& count = *static_cast<std::atomic<std::size_t>*>(hint);
    // This runs on ZeroMQ's thread, whose own ordering the thread sanitizer cannot see.
    static_cast<void>(count.load());
    const char* start = static_cast<char*>(data) - sizeof(std::size_t);
    std::size_t held = 0;
    std::memcpy(&held, start, sizeof(held));
    delete[] start;
    count -= held;
  };
  return {block + sizeof(size), size, release, &count_};
}

SocketEvents::SocketEvents(zmq::context_t& context, zmq::socket_t& socket, int codes)
    : watched_(socket), events_(context, zmq::socket_type::pair) {
  static std::atomic<std::uint64_t> made = 0;
  const std::string endpoint = "inproc://events-" + std::to_string(++made);
  if (zmq_socket_monitor(socket.handle(), endpoint.c_str(), codes) != 0) throw zmq::error_t();
  // At a limit ZeroMQ's thread would wait, and all traffic with it.
  events_.set(zmq::sockopt::rcvhwm, 0);
  events_.set(zmq::sockopt::linger, 0);
  events_.connect(endpoint);
}

SocketEvents::~SocketEvents() { zmq_socket_monitor(watched_.handle(), nullptr, 0); }

std::vector<SocketEvents::Event> SocketEvents::Take() {
  std::vector<Event> events;
  for (auto frames = ReceiveFrames(events_); !frames.empty(); frames = ReceiveFrames(events_)) {
    std::uint16_t code = 0;
    std::int32_t value = 0;
    std::memcpy(&code, frames.front().data(), sizeof(code));
    std::memcpy(&value, frames.front().data<char>() + sizeof(code), sizeof(value));
    events.push_back({code, value});
  }
  return events;
}

}  // namespace evenphase
