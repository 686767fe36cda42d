#include "common/bus/bus_connection.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <random>
#include <utility>

#include "common/bus/topic_rules.h"
#include "common/bus/topics.h"
#include "common/runtime/log.h"
#include "evenphase/v1/bus.pb.h"

namespace evenphase {
namespace {

using std::chrono::milliseconds;

constexpr milliseconds kBeatWhileConnected(500);
constexpr milliseconds kBeatWhileAway(25);
constexpr milliseconds kLostAfter(3000);
// A full queue drops heartbeats too, so other messages stand in for them, up to this long.
constexpr milliseconds kLostWithoutEchoAfter(15'000);
constexpr std::size_t kMostUnsentBytes = std::size_t{64} << 20U;

constexpr int kWatchedEvents =
    ZMQ_EVENT_CONNECT_RETRIED | ZMQ_EVENT_DISCONNECTED | ZMQ_EVENT_HANDSHAKE_FAILED_NO_DETAIL |
    ZMQ_EVENT_HANDSHAKE_FAILED_PROTOCOL | ZMQ_EVENT_HANDSHAKE_FAILED_AUTH;

void Connect(zmq::socket_t& socket, const Address& address,
             const std::optional<BusConnection::Keys>& keys) {
  if (keys) {
    socket.set(zmq::sockopt::curve_serverkey, keys->bus_public_key);
    socket.set(zmq::sockopt::curve_publickey, keys->own.public_key);
    socket.set(zmq::sockopt::curve_secretkey, keys->own.secret_key);
  }
  try {
    socket.connect(Endpoint(address));
  } catch (const zmq::error_t& error) {
    throw InputError(
        {.cause = fmt::format("cannot use {} for the bus: {}", address.Text(), error.what()),
         .remedy = "check --bus-in and --bus-out"});
  }
}

// True once a minute at most.
bool IsDue(std::optional<Instant>& last) {
  if (last && SecondsSince(*last) < 60) return false;
  last = Now();
  return true;
}

}  // namespace

struct BusConnection::Sockets {
  Sockets(zmq::context_t& context, const BusAddresses& addresses)
      : publisher(MakeSocket(context, zmq::socket_type::xpub, addresses.in)),
        subscriber(MakeSocket(context, zmq::socket_type::sub, addresses.out)),
        publisher_events(context, publisher, kWatchedEvents),
        subscriber_events(context, subscriber, kWatchedEvents) {}

  zmq::socket_t publisher;
  zmq::socket_t subscriber;
  SocketEvents publisher_events;
  SocketEvents subscriber_events;
  std::set<std::string, std::less<>> listened_prefixes;
};

BusConnection::BusConnection(BusAddresses addresses, std::string program,
                             const std::optional<Keys>& keys)
    : addresses_(std::move(addresses)), program_(std::move(program)), keys_(keys) {}

BusConnection::~BusConnection() = default;

void BusConnection::Open(const std::set<std::string>& subscriptions) {
  // A new one each time, so that an echo from the old sockets proves nothing of these.
  heartbeat_topic_ = fmt::format(
      "{}{}.{:08x}", keys_ ? HeartbeatPrefix(keys_->own.public_key) : std::string(kHeartbeatsTopic),
      program_, std::random_device()());
  beats_since_echo_ = beats_since_message_ = 0;
  sockets_ = std::make_unique<Sockets>(context_, addresses_);
  // No queue without a connection.
  sockets_->publisher.set(zmq::sockopt::immediate, true);
  Connect(sockets_->publisher, addresses_.in, keys_);
  // Connected first, the socket sends its subscriptions in the order in which they are made.
  Connect(sockets_->subscriber, addresses_.out, keys_);
  for (const std::string& prefix : subscriptions) SetSubscribed(prefix, true);
  SetSubscribed(heartbeat_topic_, true);
}

void BusConnection::Close() {
  if (sockets_) sockets_->publisher.set(zmq::sockopt::linger, 0);
  sockets_.reset();
  if (std::exchange(connected_, false)) away_since_ = Now();
}

void BusConnection::SetSubscribed(const std::string& prefix, bool subscribed) {
  if (sockets_ && subscribed) sockets_->subscriber.set(zmq::sockopt::subscribe, prefix);
  if (sockets_ && !subscribed) sockets_->subscriber.set(zmq::sockopt::unsubscribe, prefix);
}

void BusConnection::Send(const std::string& topic, std::string_view payload) {
  const bool is_large = HeldBytes::IsLarge(payload.size());
  if (!sockets_ || (is_large && held_.count() + payload.size() > kMostUnsentBytes)) return;
  std::array frames = {zmq::message_t(topic),
                       is_large ? held_.Copy(payload) : zmq::message_t(payload)};
  SendFrames(sockets_->publisher, frames);
}

void BusConnection::KeepAlive() {
  if (!sockets_) return;
  // The bus passes subscriptions on as a byte, 1 to start or 0 to end, and the prefix.
  for (zmq::message_t frame; ReceiveFrame(sockets_->publisher, frame);) {
    const std::string change = frame.to_string();
    if (change.starts_with('\1')) sockets_->listened_prefixes.insert(change.substr(1));
    if (change.starts_with('\0')) sockets_->listened_prefixes.erase(change.substr(1));
  }
  if (Now() - last_beat_ < beat_period()) return;
  last_beat_ = Now();
  ++beats_since_echo_;
  ++beats_since_message_;
  v1::Heartbeat heartbeat;
  heartbeat.set_program(program_);
  heartbeat.set_time_unix_ns(NowUnixNs());
  Send(heartbeat_topic_, heartbeat.SerializeAsString());
}

std::vector<zmq::message_t> BusConnection::Receive() {
  if (!sockets_) return {};
  std::vector<zmq::message_t> frames = ReceiveFrames(sockets_->subscriber);
  if (frames.empty()) return frames;
  beats_since_message_ = 0;
  if (frames.front().to_string_view() == heartbeat_topic_) {
    connected_ = true;
    beats_since_echo_ = timeouts_ = refusals_ = 0;
    explained_absence_ = explained_refusal_ = std::nullopt;
  }
  return frames;
}

void BusConnection::Check(bool can_leave) {
  if (!sockets_) return;
  Failure failure = ReadEvents();
  // A slow line may need longer for its handshake.
  const bool is_silent = connected_
                             ? beats_since_message_ > kLostAfter / kBeatWhileConnected ||
                                   beats_since_echo_ > kLostWithoutEchoAfter / kBeatWhileConnected
                             : beats_since_echo_ > (1 + timeouts_) * (kLostAfter / kBeatWhileAway);
  if (failure == Failure::kNone && is_silent) failure = Failure::kSilent;
  if (failure == Failure::kNone) return;
  if (connected_) return Close();
  Explain(failure);
  if (failure == Failure::kNoListener && !can_leave) {
    beats_since_echo_ = 0;  // ZeroMQ keeps trying by itself.
    return;
  }
  if (failure == Failure::kSilent) timeouts_ = std::min(timeouts_ + 1, 3);
  closed_until_ = Now() + milliseconds(failure >= Failure::kHungUp ? 500 : 100);
  Close();
}

BusConnection::Failure BusConnection::ReadEvents() {
  Failure worst = Failure::kNone;
  for (SocketEvents* events : {&sockets_->publisher_events, &sockets_->subscriber_events}) {
    for (const auto& [code, value] : events->Take()) {
      Failure failure = Failure::kCutOff;
      if (code == ZMQ_EVENT_CONNECT_RETRIED) failure = Failure::kNoListener;
      if (code == ZMQ_EVENT_DISCONNECTED) failure = Failure::kHungUp;
      if (code == ZMQ_EVENT_HANDSHAKE_FAILED_AUTH) failure = Failure::kUnlisted;
      if (code == ZMQ_EVENT_HANDSHAKE_FAILED_PROTOCOL &&
          value == ZMQ_PROTOCOL_ERROR_ZMTP_MECHANISM_MISMATCH) {
        failure = Failure::kMismatch;
      }
      worst = std::max(worst, failure);
    }
  }
  return worst;
}

void BusConnection::Explain(Failure failure) {
  const std::string bus = addresses_.in.Text() + " and " + addresses_.out.Text();
  if (failure < Failure::kHungUp) {
    if (Now() - away_since_ < kLostAfter || !IsDue(explained_absence_)) return;
    Log(LogLevel::kWarning, "bus away",
        {{"bus", bus},
         {"cause", failure == Failure::kSilent ? "no heartbeat comes back" : "nothing answers"},
         {"remedy", "start evenphase-bus, or check --bus-in, --bus-out and the network"}});
    return;
  }
  // A bus that stops at that moment also closes a connection, but only once.
  if ((++refusals_ < 2 && failure < Failure::kMismatch) || !IsDue(explained_refusal_)) return;
  const std::string key =
      keys_ ? fmt::format("key {} in {}", CurveKeyId(keys_->own.public_key), keys_->folder) : "";
  Problem problem;
  if (failure == Failure::kUnlisted) {
    problem = {.cause = key + " is not on the bus's allow-list, or is revoked",
               .remedy = "make one with `evenphase keys`, and give the bus the new allowed.toml"};
  } else if (failure == Failure::kHungUp) {
    problem = {.cause = keys_ ? "it admits " + key + ", but not to this process's topics"
                              : "it closes the connection after the handshake",
               .remedy =
                   "see the bus's log; with keys, give --keys the folder of this process, "
                   "which for an agent is that of its own stream"};
  } else if (keys_) {
    problem = {
        .cause = failure == Failure::kMismatch
                     ? "this process has keys, and the bus has none"
                     : "the handshake fails: the bus has no keys, or others than these, or "
                       "the addresses are wrong",
        .remedy = "give both their --keys from one folder, and check --bus-in and --bus-out"};
  } else {
    problem = {.cause = failure == Failure::kMismatch
                            ? "the bus has keys, and this process has none"
                            : "the handshake fails: the bus has keys and this process has none, "
                              "the addresses are wrong, or a proxy in between cannot reach the bus",
               .remedy =
                   "give --keys the folder that `evenphase keys` made for this process, and "
                   "check --bus-in and --bus-out"};
  }
  Log(LogLevel::kError, "bus refuses this process",
      {{"bus", bus}, {"cause", problem.cause}, {"remedy", problem.remedy}});
}

bool BusConnection::HasListener(const std::string& topic) const {
  if (!sockets_) return false;
  for (std::size_t length = 0; length <= topic.size(); ++length) {
    if (sockets_->listened_prefixes.contains(std::string_view(topic).substr(0, length)))
      return true;
  }
  return false;
}

milliseconds BusConnection::beat_period() const {
  return connected_ ? kBeatWhileConnected : kBeatWhileAway;
}

void BusConnection::AddSocketsTo(std::vector<zmq::socket_t*>& sockets) const {
  if (sockets_) sockets.insert(sockets.end(), {&sockets_->subscriber, &sockets_->publisher});
}

}  // namespace evenphase
