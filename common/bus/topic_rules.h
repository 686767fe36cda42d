#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "common/keys/allow_list.h"

// Who may publish and hear what.
namespace evenphase {

// 1 to 200 printable ASCII characters.
bool IsWellFormedTopic(std::string_view topic);

// Of a kind that agents publish.
bool IsAgentTopic(std::string_view topic);

// ZeroMQ matches prefixes, so setpoints/a would bring setpoints/ab too. For a subscription to
// only/setpoints/a/ the bus sends a copy of just that topic, under that name.
std::string ExactTopic(std::string_view topic);
std::optional<std::string_view> TopicInExact(std::string_view exact);

// The topics of a key's heartbeats start with this.
std::string HeartbeatPrefix(const std::string& public_key);

enum class PublishVerdict { kAllowed, kOtherStream, kOtherRole };

// These leave it to the caller to see whether the key is revoked.
PublishVerdict JudgePublishing(const AllowedKey& key, std::string_view topic);
bool MaySubscribe(const AllowedKey& key, std::string_view prefix);

}  // namespace evenphase
