#include "services/sequence/server/replica_mirror.h"

#include <utility>

#include "common/bus/topics.h"
#include "common/rpc/service_host.h"
#include "services/sequence/server/live_feeds.h"

namespace evenphase {
namespace {

template <typename Message>
std::string Copy(const BusMessage& message, Feed<Message>& feed) {
  auto result = ParseStreamMessage<Message>(message);
  std::string stream = result.stream();
  feed.Publish(stream, std::move(result));
  return stream;
}

}  // namespace

void ReplicaMirror::Listen(BusLink& bus, bool is_wanted) {
  if (std::exchange(is_listening_, is_wanted) == is_wanted) return;
  for (const std::string_view kind :
       {kMeasurementsTopic, kWiringTopic, kIntervalsTopic, kEventsTopic}) {
    is_wanted ? bus.Subscribe(std::string(kind)) : bus.Unsubscribe(std::string(kind));
  }
}

void ReplicaMirror::OnMessage(const BusMessage& message) {
  if (message.topic.starts_with(kMeasurementsTopic)) Start(Copy(message, feeds_.measurements));
  if (message.topic.starts_with(kWiringTopic)) Start(Copy(message, feeds_.wiring));
  if (message.topic.starts_with(kIntervalsTopic)) Copy(message, feeds_.intervals);
  if (message.topic.starts_with(kEventsTopic)) Copy(message, feeds_.events);
}

void ReplicaMirror::ForgetSilent() {
  std::erase_if(last_heard_, [this](const auto& entry) {
    if (SecondsSince(entry.second) < kForgetStreamAfterSeconds) return false;
    feeds_.Forget(entry.first);
    return true;
  });
}

}  // namespace evenphase
