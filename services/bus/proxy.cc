#include "services/bus/proxy.h"

#include <netdb.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <string>
#include <vector>

#include "common/bus/sockets.h"
#include "common/bus/topic_rules.h"
#include "common/bus/topics.h"
#include "common/runtime/clock.h"
#include "common/runtime/log.h"
#include "common/runtime/stop_signal.h"
#include "services/bus/doorkeeper.h"
#include "services/bus/refusals.h"
#include "services/bus/subscribers.h"

namespace evenphase {
namespace {

constexpr int kFailedHandshakes =
    ZMQ_EVENT_HANDSHAKE_FAILED_NO_DETAIL | ZMQ_EVENT_HANDSHAKE_FAILED_PROTOCOL;

// To IPv4, as a client does with a name.
Address Resolve(const Address& address, const std::string& purpose) {
  const addrinfo hints = {.ai_family = AF_INET, .ai_socktype = SOCK_STREAM};
  addrinfo* found = nullptr;
  std::array<char, NI_MAXHOST> host = {};
  int status = getaddrinfo(address.host.c_str(), nullptr, &hints, &found);
  if (status == 0) {
    status = getnameinfo(found->ai_addr, found->ai_addrlen, host.data(), host.size(), nullptr, 0,
                         NI_NUMERICHOST);
    freeaddrinfo(found);
  }
  if (status != 0) throw ListenError(address, purpose, gai_strerror(status));
  return {host.data(), address.port};
}

// ZeroMQ binds a number or an interface, but no host's name, which a site shares with the clients.
void Listen(zmq::socket_t& socket, const Address& address, const std::string& purpose) {
  const auto binds = [&](const Address& to) {
    return zmq_bind(socket.handle(), Endpoint(to).c_str()) == 0;
  };
  if (binds(address) || (zmq_errno() == ENODEV && binds(Resolve(address, purpose)))) return;
  throw ListenError(address, purpose, zmq_strerror(zmq_errno()));
}

// Counts by kind of topic and not by topic, which keeps the number of series fixed.
class Traffic {
 public:
  explicit Traffic(Metrics& metrics) {
    CounterFamily messages = metrics.Counters("evenphase_bus_messages_total",
                                              "Messages that entered the bus, by kind of topic.");
    CounterFamily bytes =
        metrics.Counters("evenphase_bus_bytes_total",
                         "Size of the messages that entered the bus, by kind of topic.");
    const auto add = [&](std::string_view prefix, std::string_view name) {
      const Labels labels = {{"kind", std::string(name)}};
      kinds_.push_back({prefix, &messages[labels], &bytes[labels]});
    };
    for (const std::string_view kind : kTopicKinds) add(kind, kind.substr(0, kind.size() - 1));
    add("", "other");
  }

  void Count(const std::vector<zmq::message_t>& frames) {
    const std::string_view topic = frames.front().to_string_view();
    const Kind& kind =
        *std::ranges::find_if(kinds_, [&](const Kind& k) { return topic.starts_with(k.prefix); });
    kind.messages->Increment();
    for (const zmq::message_t& frame : frames)
      kind.bytes->Increment(static_cast<double>(frame.size()));
  }

 private:
  struct Kind {
    std::string_view prefix;
    prometheus::Counter* messages;
    prometheus::Counter* bytes;
  };
  std::vector<Kind> kinds_;
};

// `key` is the sender's entry in the allow-list, if it has one.
std::optional<BusRefusal> Judge(const std::vector<zmq::message_t>& frames, bool has_keys,
                                const AllowedKey* key) {
  if (has_keys && (key == nullptr || key->revoked)) return BusRefusal::kRevokedKey;
  const std::string_view topic = frames.front().to_string_view();
  if (frames.size() != 2 || !IsWellFormedTopic(topic)) return BusRefusal::kMalformed;
  if (frames[1].size() > kLargestBusMessageBytes) return BusRefusal::kTooLarge;
  const PublishVerdict verdict = has_keys ? JudgePublishing(*key, topic) : PublishVerdict::kAllowed;
  if (verdict == PublishVerdict::kAllowed) return std::nullopt;
  return verdict == PublishVerdict::kOtherStream ? BusRefusal::kOtherStream : BusRefusal::kRole;
}

class Proxy {
 public:
  Proxy(const BusAddresses& addresses, const std::optional<std::string>& keys, Metrics& metrics)
      : traffic_(metrics),
        refusals_(metrics),
        door_(context_, keys, refusals_, metrics),
        input_(MakeSocket(context_, zmq::socket_type::xsub, addresses.in)),
        output_(MakeSocket(context_, zmq::socket_type::xpub, addresses.out)),
        input_events_(context_, input_, kFailedHandshakes),
        output_events_(context_, output_, kFailedHandshakes),
        subscribers_({output_, addresses.out.port, input_, held_, door_, refusals_}, metrics) {
    // The bus reads at once, so a backlog can wait at its publisher, which bounds it in bytes.
    input_.set(zmq::sockopt::rcvhwm, 256);
    // Enough for a handshake or a subscription.
    output_.set(zmq::sockopt::maxmsgsize, std::int64_t{4096});
    door_.Guard(input_);
    door_.Guard(output_);
    Listen(input_, addresses.in, "the bus's input");
    Listen(output_, addresses.out, "the bus's output");
  }

  void Step() {
    constexpr int kMostAtOnce = 256;
    if (Now() - tended_ >= kLoopWait) Tend();
    door_.AnswerRequests();
    subscribers_.ReadSubscriptions();
    for (int n = 0; n < kMostAtOnce; ++n) {
      std::vector<zmq::message_t> frames = ReceiveFrames(input_);
      if (frames.empty())
        return AwaitMessage(std::array{&input_, &output_, &door_.requests()}, kLoopWait);
      Pass(frames);
    }
  }

 private:
  void Tend() {
    tended_ = Now();
    if (door_.Reload()) subscribers_.CloseForbidden();
    const std::size_t failed = input_events_.Take().size() + output_events_.Take().size();
    for (std::size_t n = 0; n < failed; ++n) refusals_.Add(BusRefusal::kHandshake, {});
  }

  void Pass(std::vector<zmq::message_t>& frames) {
    const BusPeer peer(frames.front());
    const AllowedKey* key = door_.Find(peer.public_key);
    if (const std::optional<BusRefusal> refusal = Judge(frames, door_.has_keys(), key)) {
      return refusals_.Add(*refusal, {.address = peer.address,
                                      .key = key == nullptr ? std::string_view() : key->name,
                                      .topic = frames.front().to_string_view()});
    }
    traffic_.Count(frames);
    subscribers_.Send(frames[0], frames[1]);
  }

  HeldBytes held_;
  zmq::context_t context_;
  Traffic traffic_;
  BusRefusals refusals_;
  Doorkeeper door_;
  zmq::socket_t input_;
  zmq::socket_t output_;
  SocketEvents input_events_;
  SocketEvents output_events_;
  Subscribers subscribers_;
  Instant tended_;
};

}  // namespace

void RunProxy(Process& process, const BusAddresses& addresses,
              const std::optional<std::string>& keys) {
  Proxy proxy(addresses, keys, process.metrics());
  Log(LogLevel::kInfo, "serving",
      {{"in", addresses.in.Text()},
       {"out", addresses.out.Text()},
       {"security", keys ? "CURVE" : "none"}});
  process.SetBusConnected(true);
  while (!StopRequested()) proxy.Step();
}

}  // namespace evenphase
