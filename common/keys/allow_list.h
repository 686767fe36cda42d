#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

// The file that tells the bus which public keys to admit, and as what. docs/security.md has its
// format.
namespace evenphase {

inline constexpr std::string_view kAllowListFile = "allowed.toml";

enum class BusRole { kAgent, kSequence, kLoadFlow, kCompensation, kReader };

// In the order of the enumerators.
const std::vector<std::string>& BusRoleNames();

struct AllowedKey {
  std::string name;  // An old key and its successor may share one.
  BusRole role = BusRole::kReader;
  std::vector<std::string> streams;  // Of an agent.
  std::string public_key;
  bool revoked = false;
};

// All throw InputError for a text that is no allow-list. `file` names it in messages.
std::vector<AllowedKey> ParseAllowList(std::string_view text, const std::string& file);

// These edit the text, which keeps its owner's comments.
std::string EmptyAllowList();
std::string WithKeysAdded(std::string text, const std::string& file,
                          const std::vector<AllowedKey>& keys);
std::string WithKeyRevoked(std::string text, const std::string& file,
                           const std::string& public_key);

// The file's text. Throws InputError also if any user could change it.
std::string ReadAllowListText(const std::string& file);

}  // namespace evenphase
