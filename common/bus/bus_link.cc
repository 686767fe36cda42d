#include "common/bus/bus_link.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <random>
#include <set>
#include <utility>

#include "common/bus/sockets.h"
#include "common/bus/topics.h"
#include "evenphase/v1/bus.pb.h"

namespace evenphase {
namespace {

using std::chrono::milliseconds;

constexpr milliseconds kBeatWhileConnected(1000);
constexpr milliseconds kBeatWhileAway(25);
constexpr milliseconds kLostAfter(3000);

void Connect(zmq::socket_t& socket, const Address& address) {
  try {
    socket.connect(Endpoint(address));
  } catch (const zmq::error_t& error) {
    throw InputError(
        {.cause = fmt::format("cannot use {} for the bus: {}", address.Text(), error.what()),
         .remedy = "check --bus-in and --bus-out"});
  }
}

}  // namespace

class BusLink::State {
 public:
  explicit State(Settings settings);
  void Publish(const std::string& topic, const google::protobuf::MessageLite& message);
  void Subscribe(const std::string& topic);
  void Unsubscribe(const std::string& topic);
  std::optional<BusMessage> Receive(milliseconds timeout);
  bool connected() const { return connected_; }
  bool HasListener(const std::string& topic) const;

 private:
  void KeepAlive();
  void SetConnected(bool connected);
  bool Wants(const std::string& topic) const;

  Settings settings_;
  std::string heartbeat_topic_;
  zmq::context_t context_;
  zmq::socket_t publisher_;
  zmq::socket_t subscriber_;
  std::set<std::string, std::less<>> topics_;
  std::set<std::string> listened_prefixes_;
  Instant last_beat_;
  Instant last_heard_;
  bool connected_ = false;
};

BusLink::State::State(Settings settings)
    : settings_(std::move(settings)),
      heartbeat_topic_(Topic(kHeartbeatsTopic,
                             fmt::format("{}.{:08x}", settings_.program, std::random_device()()))),
      publisher_(MakeSocket(context_, zmq::socket_type::xpub, settings_.access.buses.front().in)),
      subscriber_(MakeSocket(context_, zmq::socket_type::sub, settings_.access.buses.front().out)) {
  Connect(publisher_, settings_.access.buses.front().in);
  // Connected first, the socket sends its subscriptions in the order in which they are made.
  Connect(subscriber_, settings_.access.buses.front().out);
  for (const std::string& topic : settings_.topics) Subscribe(topic);
  subscriber_.set(zmq::sockopt::subscribe, heartbeat_topic_);
}

void BusLink::State::Publish(const std::string& topic,
                             const google::protobuf::MessageLite& message) {
  std::array frames = {zmq::message_t(topic), zmq::message_t(message.ByteSizeLong())};
  message.SerializeWithCachedSizesToArray(frames[1].data<std::uint8_t>());
  SendFrames(publisher_, frames);
}

void BusLink::State::Subscribe(const std::string& topic) {
  if (topics_.insert(topic).second) subscriber_.set(zmq::sockopt::subscribe, topic);
}

void BusLink::State::Unsubscribe(const std::string& topic) {
  if (topics_.erase(topic) > 0) subscriber_.set(zmq::sockopt::unsubscribe, topic);
}

std::optional<BusMessage> BusLink::State::Receive(milliseconds timeout) {
  const Instant deadline = Now() + timeout;
  while (true) {
    KeepAlive();
    std::vector<zmq::message_t> frames = ReceiveFrames(subscriber_);
    if (frames.empty()) {
      // Only with nothing queued is silence the bus's, and not this thread's own lag.
      if (Now() - last_heard_ > kLostAfter && Now() - last_beat_ > kBeatWhileAway)
        SetConnected(false);
      const auto left = std::chrono::ceil<milliseconds>(deadline - Now());
      if (left <= milliseconds(0)) return std::nullopt;
      AwaitMessage(subscriber_, publisher_,
                   std::min(left, connected_ ? kBeatWhileConnected : kBeatWhileAway));
      continue;
    }
    std::string topic = frames.front().to_string();
    if (connected_ || topic == heartbeat_topic_) last_heard_ = Now();
    if (topic == heartbeat_topic_) {
      SetConnected(true);
      return std::nullopt;
    }
    if (frames.size() == 2 && Wants(topic))
      return BusMessage{std::move(topic), std::move(frames[1])};
    if (Now() >= deadline + kBeatWhileAway) return std::nullopt;
  }
}

bool BusLink::State::HasListener(const std::string& topic) const {
  return std::ranges::any_of(listened_prefixes_,
                             [&](const std::string& prefix) { return topic.starts_with(prefix); });
}

void BusLink::State::KeepAlive() {
  // The bus passes subscriptions on as a byte, 1 to start or 0 to end, and the prefix.
  for (auto frames = ReceiveFrames(publisher_); !frames.empty();
       frames = ReceiveFrames(publisher_)) {
    const std::string change = frames.front().to_string();
    if (change.starts_with('\1')) listened_prefixes_.insert(change.substr(1));
    if (change.starts_with('\0')) listened_prefixes_.erase(change.substr(1));
  }
  if (Now() - last_beat_ < (connected_ ? kBeatWhileConnected : kBeatWhileAway)) return;
  last_beat_ = Now();
  v1::Heartbeat heartbeat;
  heartbeat.set_program(settings_.program);
  heartbeat.set_time_unix_ns(NowUnixNs());
  Publish(heartbeat_topic_, heartbeat);
}

void BusLink::State::SetConnected(bool connected) {
  if (std::exchange(connected_, connected) != connected && settings_.on_change)
    settings_.on_change(connected);
}

// ZeroMQ matches prefixes, so a subscription to samples/a brings samples/ab too.
bool BusLink::State::Wants(const std::string& topic) const {
  return topics_.contains(topic) ||
         topics_.contains(std::string_view(topic).substr(0, topic.find('/') + 1));
}

BusLink::BusLink(Settings settings) : state_(std::make_unique<State>(std::move(settings))) {}
BusLink::~BusLink() = default;

void BusLink::Publish(const std::string& topic, const google::protobuf::MessageLite& message) {
  state_->Publish(topic, message);
}
void BusLink::Subscribe(const std::string& topic) { state_->Subscribe(topic); }
void BusLink::Unsubscribe(const std::string& topic) { state_->Unsubscribe(topic); }
std::optional<BusMessage> BusLink::Receive(milliseconds timeout) {
  return state_->Receive(timeout);
}
bool BusLink::connected() const { return state_->connected(); }
bool BusLink::HasListener(const std::string& topic) const { return state_->HasListener(topic); }

}  // namespace evenphase
