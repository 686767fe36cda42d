#include "services/bus/subscribers.h"

#include <netinet/in.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <sys/socket.h>

#include <algorithm>
#include <cstdint>
#include <optional>
#include <utility>

#include "common/bus/topic_rules.h"
#include "common/runtime/log.h"

namespace evenphase {
namespace {

constexpr std::size_t kMostHeldBytes = std::size_t{128} << 20U;

// Of one connection. Every publisher gets them all, so one board must not fill the others' memory.
std::size_t MostSubscriptions(const AllowedKey* key) {
  return key != nullptr && key->role == BusRole::kAgent ? 16 + 2 * key->streams.size() : 100'000;
}

// How long a connection whose buffer is full has sent nothing. Absent if it has room.
std::optional<std::uint32_t> StalledMilliseconds(int descriptor) {
  pollfd room = {.fd = descriptor, .events = POLLOUT};
  tcp_info facts = {};
  socklen_t size = sizeof(facts);
  if (poll(&room, 1, 0) != 0 || getsockopt(descriptor, IPPROTO_TCP, TCP_INFO, &facts, &size) != 0)
    return std::nullopt;
  return facts.tcpi_last_data_sent;
}

}  // namespace

Subscribers::Subscribers(Parts parts, Metrics& metrics)
    : parts_(parts),
      overflows_(metrics.Counter("evenphase_bus_overflows_total",
                                 "Times that a subscriber's queue ran full, each of which lost it "
                                 "one or more messages.")) {
  // Every connection's subscriptions are shown, and not only the first to each topic.
  parts_.output.set(zmq::sockopt::xpub_verboser, true);
  parts_.output.set(zmq::sockopt::xpub_nodrop, true);
}

void Subscribers::ReadSubscriptions() {
  for (zmq::message_t frame; ReceiveFrame(parts_.output, frame);) Handle(frame);
}

// A subscription is a byte, 1 to start or 0 to end, and the prefix.
void Subscribers::Handle(const zmq::message_t& frame) {
  const std::string_view change = frame.to_string_view();
  const std::string prefix(change.substr(change.empty() ? 0 : 1));
  const BusPeer peer(frame);
  // ZeroMQ itself ends those of a connection that has gone.
  if (peer.connection.empty()) return Withdraw(prefix);

  const int descriptor = zmq_msg_get(frame.handle(), ZMQ_SRCFD);
  Connection& connection = connections_[descriptor];
  if (connection.id != peer.connection)
    connection = {.id = std::string(peer.connection), .public_key = std::string(peer.public_key)};
  if (change.starts_with('\0')) {
    // One that it never made would end another's.
    if (connection.prefixes.erase(prefix) > 0) Withdraw(prefix);
    return;
  }
  const bool subscribes = change.starts_with('\1');
  if (subscribes && connection.prefixes.insert(prefix).second) ++interests_[prefix].connections;
  if (connection.closed) return;
  const AllowedKey* key = parts_.door.Find(peer.public_key);
  const bool well_formed = subscribes && (prefix.empty() || IsWellFormedTopic(prefix));
  if (well_formed && Allows(connection.public_key, prefix) &&
      connection.prefixes.size() <= MostSubscriptions(key)) {
    if (!std::exchange(interests_[prefix].passed_on, true)) PassOn(prefix, true);
    return;
  }
  Close(descriptor, connection);
  parts_.refusals.Add(well_formed ? BusRefusal::kSubscription : BusRefusal::kMalformed,
                      {.address = peer.address,
                       .key = key == nullptr ? std::string_view() : key->name,
                       .topic = subscribes ? prefix : std::string_view()});
}

bool Subscribers::Allows(const std::string& public_key, std::string_view prefix) const {
  if (!parts_.door.has_keys()) return true;
  const AllowedKey* key = parts_.door.Find(public_key);
  return key != nullptr && !key->revoked && MaySubscribe(*key, prefix);
}

void Subscribers::Withdraw(const std::string& prefix) {
  const auto found = interests_.find(prefix);
  if (found == interests_.end() || --found->second.connections > 0) return;
  if (found->second.passed_on) PassOn(prefix, false);
  interests_.erase(found);
}

// The input socket counts them, so an exact topic and its plain form do not end each other.
void Subscribers::PassOn(const std::string& prefix, bool subscribed) {
  zmq::message_t frame(
      std::string(1, subscribed ? '\1' : '\0').append(TopicInExact(prefix).value_or(prefix)));
  SendFrame(parts_.input, frame, false);
}

void Subscribers::Send(zmq::message_t& topic, zmq::message_t& payload) {
  if (HeldBytes::IsLarge(payload.size())) {
    if (parts_.held.count() > kMostHeldBytes) CloseSlowest();
    if (parts_.held.count() > 2 * kMostHeldBytes) return overflows_.Increment();
    payload = parts_.held.Copy(payload.to_string_view());
  }
  const std::string exact = ExactTopic(topic.to_string_view());
  if (interests_.contains(exact)) {
    zmq::message_t exact_topic(exact);
    zmq::message_t copy;
    copy.copy(payload);
    SendOne(exact_topic, copy);
  }
  SendOne(topic, payload);
}

void Subscribers::SendOne(zmq::message_t& topic, zmq::message_t& payload) {
  // ZeroMQ reports only the first loss to a full queue. It then passes that subscriber over until
  // it has caught up.
  const bool overflows = !SendFrame(parts_.output, topic, true);
  if (overflows) {
    overflows_.Increment();
    if (SecondsSince(logged_overflow_) > 10) {
      logged_overflow_ = Now();
      Log(LogLevel::kWarning, "a slow subscriber loses messages",
          {{"topic", topic.to_string_view()}});
    }
    parts_.output.set(zmq::sockopt::xpub_nodrop, false);
    SendFrame(parts_.output, topic, true);
  }
  // The first frame has chosen the receivers, and nothing leaves before the last. Whoever was
  // chosen by a subscription that is not yet checked can therefore still be shut out.
  ReadSubscriptions();
  SendFrame(parts_.output, payload, false);
  if (overflows) parts_.output.set(zmq::sockopt::xpub_nodrop, true);
}

// Its queue goes with it, which takes a moment.
void Subscribers::CloseSlowest() {
  if (SecondsSince(closed_slowest_) < 0.2) return;
  int slowest = -1;
  std::optional<std::uint32_t> longest;
  for (const auto& [descriptor, connection] : connections_) {
    if (connection.closed || !IsOnOutput(descriptor)) continue;
    const std::optional<std::uint32_t> stalled = StalledMilliseconds(descriptor);
    if (stalled <= longest) continue;
    slowest = descriptor;
    longest = stalled;
  }
  if (!longest) return;
  closed_slowest_ = Now();
  Close(slowest, connections_[slowest]);
  overflows_.Increment();
  Log(LogLevel::kWarning, "closed a slow subscriber, whose messages took too much memory");
}

void Subscribers::CloseForbidden() {
  for (auto& entry : connections_) {
    Connection& connection = entry.second;
    const auto allowed = [&](const std::string& p) { return Allows(connection.public_key, p); };
    if (!connection.closed && !std::ranges::all_of(connection.prefixes, allowed))
      Close(entry.first, connection);
  }
}

// The descriptor of a connection that has ended may be anything by now.
bool Subscribers::IsOnOutput(int descriptor) const {
  sockaddr_in6 address = {};  // Its port lies where that of IPv4 does.
  socklen_t size = sizeof(address);
  return getsockname(descriptor, reinterpret_cast<sockaddr*>(&address), &size) == 0 &&
         (address.sin6_family == AF_INET || address.sin6_family == AF_INET6) &&
         ntohs(address.sin6_port) == parts_.port;
}

// At worst this meets a new subscriber that has made no subscription yet, and that connects again.
void Subscribers::Close(int descriptor, Connection& connection) const {
  connection.closed = true;
  if (IsOnOutput(descriptor)) shutdown(descriptor, SHUT_RDWR);
}

}  // namespace evenphase
