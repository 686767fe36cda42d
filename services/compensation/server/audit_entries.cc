#include "services/compensation/server/audit_entries.h"

#include <fmt/core.h>
#include <google/protobuf/util/json_util.h>

#include <algorithm>
#include <random>

#include "common/base/encoding.h"

namespace evenphase {

std::string AuditText(std::string text) {
  constexpr std::size_t kLongestText = 500;
  text = DecodeText(text);
  std::size_t end = std::min(text.size(), kLongestText);
  while (end > 0 && (static_cast<unsigned char>(text[end]) & 0xC0U) == 0x80) --end;
  text.resize(end);
  std::ranges::replace_if(text, [](unsigned char c) { return c < ' ' || c == 0x7F; }, ' ');
  return text;
}

std::string NewAuditToken() {
  std::random_device random;
  return fmt::format("{:08x}{:08x}{:08x}{:08x}", random(), random(), random(), random());
}

std::string StateText(const v1::CompensatorState& state) {
  google::protobuf::util::JsonPrintOptions options;
  options.preserve_proto_field_names = true;
  std::string text;
  if (!google::protobuf::util::MessageToJsonString(state, &text, options).ok())
    throw std::runtime_error("a compensator's state cannot be written as JSON");
  return text;
}

std::optional<v1::CompensatorState> ParseState(const std::string& text) {
  v1::CompensatorState state;
  if (text.empty() || !google::protobuf::util::JsonStringToMessage(text, &state).ok())
    return std::nullopt;
  return state;
}

v1::CompensatorAuditEntry ToProto(const AuditEntry& entry) {
  v1::CompensatorAuditEntry message;
  message.set_number(entry.number);
  message.set_time_unix_ns(entry.time_unix_ns);
  message.set_stream(entry.stream);
  message.set_who(entry.who);
  message.set_peer(entry.peer);
  message.set_action(entry.action);
  message.set_reason(entry.reason);
  message.set_refusal(entry.refusal);
  if (const auto before = ParseState(entry.before)) *message.mutable_before() = *before;
  if (const auto after = ParseState(entry.after)) *message.mutable_after() = *after;
  return message;
}

}  // namespace evenphase
