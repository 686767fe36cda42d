#include "common/bus/topic_rules.h"

#include <algorithm>
#include <array>
#include <initializer_list>
#include <utility>

#include "common/bus/topics.h"
#include "common/keys/curve_keys.h"
#include "common/site/site.h"

namespace evenphase {
namespace {

constexpr std::string_view kExactPrefix = "only/";

std::string_view KindOf(std::string_view topic) { return topic.substr(0, topic.find('/') + 1); }
std::string_view NameOf(std::string_view topic) { return topic.substr(KindOf(topic).size()); }

bool IsOfKind(std::string_view topic, std::initializer_list<std::string_view> kinds) {
  return std::ranges::count(kinds, KindOf(topic)) > 0;
}

bool IsOfOwnStream(const AllowedKey& key, std::string_view topic) {
  return std::ranges::count(key.streams, NameOf(topic)) > 0;
}

bool IsOwnHeartbeat(const AllowedKey& key, std::string_view topic) {
  return topic.starts_with(kHeartbeatsTopic) && topic.starts_with(HeartbeatPrefix(key.public_key));
}

// A program's heartbeat names it. With another's key it would look ready while all that it
// publishes is dropped.
bool IsOfAnotherProgram(const AllowedKey& key, std::string_view own_heartbeat) {
  constexpr auto kPrograms = std::to_array<std::pair<std::string_view, BusRole>>(
      {{"evenphase-edge-agent.", BusRole::kAgent},
       {"evenphase-sequence.", BusRole::kSequence},
       {"evenphase-loadflow.", BusRole::kLoadFlow},
       {"evenphase-compensation.", BusRole::kCompensation}});
  const std::string_view name = NameOf(NameOf(own_heartbeat));
  return std::ranges::any_of(kPrograms, [&](const auto& program) {
    return name.starts_with(program.first) && key.role != program.second;
  });
}

bool IsOfService(BusRole role, std::string_view topic) {
  const std::string_view owned = KindOf(topic) == kOwnersTopic ? NameOf(topic) : "";
  switch (role) {
    case BusRole::kSequence:
      return owned == "streams" || IsOfKind(topic, {kReceiptsTopic, kMeasurementsTopic,
                                                    kWiringTopic, kIntervalsTopic, kEventsTopic});
    case BusRole::kLoadFlow:
      return owned == "networks" || IsOfKind(topic, {kStatesTopic});
    case BusRole::kCompensation:
      return owned == "compensators" ||
             IsOfKind(topic, {kSetpointsTopic, kReportsTopic, kDisarmsTopic});
    case BusRole::kAgent:
    case BusRole::kReader:
      break;
  }
  return false;
}

}  // namespace

bool IsWellFormedTopic(std::string_view topic) {
  constexpr std::size_t kLongestTopic = 200;
  return !topic.empty() && topic.size() <= kLongestTopic &&
         std::ranges::all_of(topic, [](char c) { return c >= ' ' && c <= '~'; });
}

bool IsAgentTopic(std::string_view topic) {
  return IsOfKind(topic, {kSamplesTopic, kReplaysTopic, kSpoolsTopic, kReferencesTopic});
}

std::string ExactTopic(std::string_view topic) { return Topic(kExactPrefix, topic) + '/'; }

std::optional<std::string_view> TopicInExact(std::string_view exact) {
  if (!exact.starts_with(kExactPrefix) || !exact.ends_with('/')) return std::nullopt;
  const std::string_view topic =
      exact.substr(kExactPrefix.size(), exact.size() - kExactPrefix.size() - 1);
  return !KindOf(topic).empty() && IsValidName(NameOf(topic)) ? std::optional(topic) : std::nullopt;
}

std::string HeartbeatPrefix(const std::string& public_key) {
  return Topic(kHeartbeatsTopic, CurveKeyId(public_key)) + '/';
}

PublishVerdict JudgePublishing(const AllowedKey& key, std::string_view topic) {
  if (key.role == BusRole::kAgent && IsAgentTopic(topic))
    return IsOfOwnStream(key, topic) ? PublishVerdict::kAllowed : PublishVerdict::kOtherStream;
  return IsOfService(key.role, topic) || IsOwnHeartbeat(key, topic) ? PublishVerdict::kAllowed
                                                                    : PublishVerdict::kOtherRole;
}

bool MaySubscribe(const AllowedKey& key, std::string_view prefix) {
  if (IsOwnHeartbeat(key, prefix)) return !IsOfAnotherProgram(key, prefix);
  if (key.role != BusRole::kAgent) return true;
  const std::optional<std::string_view> topic = TopicInExact(prefix);
  return topic && IsOfKind(*topic, {kReceiptsTopic, kSetpointsTopic}) && IsOfOwnStream(key, *topic);
}

}  // namespace evenphase
