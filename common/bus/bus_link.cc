#include "common/bus/bus_link.h"

#include <algorithm>
#include <deque>
#include <random>
#include <set>
#include <utility>

#include "common/bus/bus_connection.h"
#include "common/bus/copy_filter.h"
#include "common/bus/topic_rules.h"
#include "common/bus/topics.h"
#include "common/runtime/log.h"

namespace evenphase {
namespace {

using std::chrono::milliseconds;

// How long past its timeout Receive may go on reading messages that nobody wants.
constexpr milliseconds kLongestOverrun(25);

std::optional<BusConnection::Keys> ReadKeys(const std::optional<std::string>& folder) {
  if (!folder) return std::nullopt;
  return BusConnection::Keys{*folder, ReadCurveKey(*folder), ReadBusPublicKey(*folder)};
}

// FNV-1a of the name in an agent's first topic, which is that of its stream.
std::uint32_t HashOfStream(const std::vector<std::string>& topics) {
  const std::string topic = topics.empty() ? "" : topics.front();
  std::uint32_t hash = 2166136261U;
  for (const char c : topic.substr(topic.find('/') + 1))
    hash = (hash ^ static_cast<unsigned char>(c)) * 16777619U;
  return hash;
}

}  // namespace

class BusLink::State {
 public:
  explicit State(Settings settings);

  void Publish(const std::string& topic, const google::protobuf::MessageLite& message);
  void SetSubscribed(const std::string& topic, bool subscribed);
  std::optional<BusMessage> Receive(milliseconds timeout);
  bool connected() const { return connected_; }
  bool HasListener(const std::string& topic) const;

 private:
  bool one_at_a_time() const { return settings_.access.one_at_a_time; }
  std::string SubscriptionFor(const std::string& topic) const;
  void OpenWhatIsDue();
  void Check(BusConnection& bus);
  bool ShowConnected();
  std::optional<BusMessage> Unwrap(std::vector<zmq::message_t> frames);
  void Await(milliseconds longest);

  Settings settings_;
  std::optional<BusConnection::Keys> keys_;
  std::deque<BusConnection> buses_;
  std::size_t chosen_ = 0;  // With one at a time.
  std::size_t turn_ = 0;
  std::set<std::string> subscriptions_;
  std::uint64_t sender_ = (std::uint64_t{std::random_device()()} << 32U) | std::random_device()();
  std::uint64_t marked_ = 0;
  CopyFilter copies_;
  Instant warned_of_size_;
  bool connected_ = false;
};

BusLink::State::State(Settings settings)
    : settings_(std::move(settings)), keys_(ReadKeys(settings_.access.keys)) {
  for (const BusAddresses& addresses : settings_.access.buses)
    buses_.emplace_back(addresses, settings_.program, keys_);
  chosen_ = HashOfStream(settings_.topics) % buses_.size();
  for (const std::string& topic : settings_.topics) SetSubscribed(topic, true);
  OpenWhatIsDue();
}

void BusLink::State::Publish(const std::string& topic,
                             const google::protobuf::MessageLite& message) {
  std::string payload = message.SerializeAsString();
  if (buses_.size() > 1 && !one_at_a_time()) AppendCopyMark(payload, sender_, ++marked_);
  if (payload.size() <= kLargestBusMessageBytes) {
    for (BusConnection& bus : buses_) bus.Send(topic, payload);
  } else if (warned_of_size_ == Instant() || SecondsSince(warned_of_size_) > 60) {
    warned_of_size_ = Now();
    Log(LogLevel::kWarning, "message too large for the bus",
        {{"topic", topic},
         {"bytes", static_cast<double>(payload.size())},
         {"limit_bytes", static_cast<double>(kLargestBusMessageBytes)}});
  }
}

// An agent's key may subscribe to no prefix that another stream could share.
std::string BusLink::State::SubscriptionFor(const std::string& topic) const {
  return keys_ && one_at_a_time() ? ExactTopic(topic) : topic;
}

void BusLink::State::SetSubscribed(const std::string& topic, bool subscribed) {
  const std::string prefix = SubscriptionFor(topic);
  if (subscribed ? !subscriptions_.insert(prefix).second : subscriptions_.erase(prefix) == 0)
    return;
  for (BusConnection& bus : buses_) bus.SetSubscribed(prefix, subscribed);
}

std::optional<BusMessage> BusLink::State::Receive(milliseconds timeout) {
  const Instant deadline = Now() + timeout;
  while (true) {
    OpenWhatIsDue();
    bool idle = true;
    // In turns, so that a busy bus starves no other.
    for (std::size_t n = 0; n < buses_.size(); ++n) {
      BusConnection& bus = buses_[turn_++ % buses_.size()];
      const bool was_connected = bus.connected();
      bus.KeepAlive();
      std::vector<zmq::message_t> frames = bus.Receive();
      if (frames.empty()) Check(bus);
      if (buses_.size() > 1 && bus.connected() != was_connected) {
        Log(was_connected ? LogLevel::kWarning : LogLevel::kInfo,
            was_connected ? "off a bus" : "on a bus", {{"bus", bus.addresses().in.Text()}});
      }
      if (ShowConnected()) return std::nullopt;
      idle = idle && frames.empty();
      if (std::optional<BusMessage> message = Unwrap(std::move(frames))) return message;
    }
    if (Now() >= deadline + (idle ? milliseconds(0) : kLongestOverrun)) return std::nullopt;
    if (idle) Await(std::chrono::ceil<milliseconds>(deadline - Now()));
  }
}

bool BusLink::State::HasListener(const std::string& topic) const {
  return std::ranges::any_of(buses_,
                             [&](const BusConnection& bus) { return bus.HasListener(topic); });
}

void BusLink::State::OpenWhatIsDue() {
  for (std::size_t n = 0; n < buses_.size(); ++n) {
    if ((!one_at_a_time() || n == chosen_) && buses_[n].MayOpen()) buses_[n].Open(subscriptions_);
  }
}

void BusLink::State::Check(BusConnection& bus) {
  if (!bus.is_open()) return;
  bus.Check(one_at_a_time() && buses_.size() > 1);
  if (!bus.is_open()) chosen_ = (chosen_ + 1) % buses_.size();
}

// True at a change.
bool BusLink::State::ShowConnected() {
  const bool connected = std::ranges::any_of(buses_, &BusConnection::connected);
  if (std::exchange(connected_, connected) == connected) return false;
  if (settings_.on_change) settings_.on_change(connected);
  return true;
}

std::optional<BusMessage> BusLink::State::Unwrap(std::vector<zmq::message_t> frames) {
  if (frames.size() != 2) return std::nullopt;
  std::string topic = frames[0].to_string();
  // ZeroMQ matches prefixes, so a subscription to samples/a brings samples/ab too.
  if (!subscriptions_.contains(topic) &&
      !subscriptions_.contains(topic.substr(0, topic.find('/') + 1))) {
    return std::nullopt;
  }
  if (const std::optional<std::string_view> inner = TopicInExact(topic))
    topic = std::string(*inner);
  std::string_view payload = frames[1].to_string_view();
  // An agent's message comes by one bus only, and its samples could look like a mark.
  if (!IsAgentTopic(topic) && !copies_.Passes(topic, payload, Now())) return std::nullopt;
  if (payload.size() != frames[1].size()) frames[1] = zmq::message_t(payload);
  return BusMessage{std::move(topic), std::move(frames[1])};
}

void BusLink::State::Await(milliseconds longest) {
  std::vector<zmq::socket_t*> sockets;
  longest = std::clamp(longest, milliseconds(0), kLoopWait);
  for (const BusConnection& bus : buses_) {
    bus.AddSocketsTo(sockets);
    if (bus.is_open()) longest = std::min(longest, bus.beat_period());
  }
  AwaitMessage(sockets, longest);
}

BusLink::BusLink(Settings settings) : state_(std::make_unique<State>(std::move(settings))) {}
BusLink::~BusLink() = default;

void BusLink::Publish(const std::string& topic, const google::protobuf::MessageLite& message) {
  state_->Publish(topic, message);
}
void BusLink::Subscribe(const std::string& topic) { state_->SetSubscribed(topic, true); }
void BusLink::Unsubscribe(const std::string& topic) { state_->SetSubscribed(topic, false); }
std::optional<BusMessage> BusLink::Receive(milliseconds timeout) {
  return state_->Receive(timeout);
}
bool BusLink::connected() const { return state_->connected(); }
bool BusLink::HasListener(const std::string& topic) const { return state_->HasListener(topic); }

}  // namespace evenphase
