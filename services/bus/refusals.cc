#include "services/bus/refusals.h"

#include <array>
#include <string>

#include "common/runtime/log.h"

namespace evenphase {
namespace {

struct Reason {
  std::string_view name;
  std::string_view cause;
};

// In the order of the enumerators.
constexpr auto kReasons = std::to_array<Reason>({
    {"handshake", "a handshake failed, as when only one side has keys, or they are of two folders"},
    {"unknown_key", "this key is not on the allow-list"},
    {"revoked_key", "this key has been revoked"},
    {"other_stream", "this is not one of that key's streams"},
    {"role", "that key's role may not publish this topic"},
    {"subscription", "that client may not subscribe to this, or to so many topics"},
    {"malformed", "this is neither a topic with a payload nor a subscription"},
    {"too_large", "the message is over the bus's limit"},
});

}  // namespace

BusRefusals::BusRefusals(Metrics& metrics) {
  CounterFamily counts =
      metrics.Counters("evenphase_bus_refusals_total",
                       "Connections, messages and subscriptions that the bus refused, by reason.");
  for (const Reason& reason : kReasons)
    tallies_.push_back({&counts[{{"reason", std::string(reason.name)}}], std::nullopt});
}

void BusRefusals::Add(BusRefusal reason, const Details& details) {
  const auto index = static_cast<std::size_t>(reason);
  Tally& tally = tallies_[index];
  tally.count->Increment();
  if (tally.logged && SecondsSince(*tally.logged) < 1) return;
  tally.logged = Now();
  // Any bytes may come as a topic, and a log line must stay valid JSON.
  std::string topic(details.topic.substr(0, 200));
  for (char& c : topic) {
    if (c < ' ' || c > '~') c = '?';
  }
  Log(LogLevel::kWarning, "refused",
      {{"reason", kReasons[index].name},
       {"cause", kReasons[index].cause},
       {"address", details.address},
       {"key", details.key},
       {"topic", topic},
       {"total", tally.count->Value()}});
}

}  // namespace evenphase
