#include "common/keys/allow_list.h"

#include <fmt/core.h>

#include <algorithm>
#include <filesystem>
#include <map>

#include "common/base/encoding.h"
#include "common/base/text.h"
#include "common/config/config_table.h"
#include "common/keys/curve_keys.h"
#include "common/site/site.h"

namespace evenphase {
namespace {

constexpr int kAllowListVersion = 1;

void RequireName(const ConfigTable& table, std::string_view key, const std::string& name) {
  if (!IsValidName(name))
    table.Fail(key, Quote(name) + " cannot be a name", std::string(kNameRule));
}

AllowedKey ReadKey(const ConfigTable& table) {
  table.AllowOnly({"name", "role", "streams", "public_key", "revoked"});
  AllowedKey key = {.name = table.Text("name"),
                    .role = static_cast<BusRole>(table.Choice("role", BusRoleNames())),
                    .public_key = std::string(Trim(table.Text("public_key"))),
                    .revoked = table.Flag("revoked", false)};
  // A stream's name may be as long as any, and its agent's is longer.
  RequireName(table, "name", key.name.substr(key.name.starts_with("agent-") ? 6 : 0));
  if (!IsCurveKey(key.public_key)) {
    table.Fail("public_key", "this is not a key of 40 Z85 characters",
               fmt::format("copy the line in its owner's {}", kCurvePublicFile));
  }
  if (key.role == BusRole::kAgent) {
    key.streams = table.Texts("streams");
    if (key.streams.empty()) table.Fail("streams", "the list is empty", "name the agent's stream");
    for (const std::string& stream : key.streams) RequireName(table, "streams", stream);
  } else if (table.Has("streams")) {
    table.Fail("streams", "only an agent is held to its streams", "remove this line");
  }
  return key;
}

std::size_t StartOfLine(const std::string& text, std::int64_t line) {
  std::size_t start = 0;
  while (--line > 0) start = text.find('\n', start) + 1;
  return start;
}

// Lines can be edited only where each key has a line of its own.
void RequireEdited(const std::string& text, const std::string& file, const std::string& public_key,
                   bool revoked, std::size_t count) {
  try {
    const std::vector<AllowedKey> keys = ParseAllowList(text, file);
    const auto key = std::ranges::find(keys, public_key, &AllowedKey::public_key);
    if (keys.size() == count && key != keys.end() && key->revoked == revoked) return;
  } catch (const InputError&) {  // NOLINT(bugprone-empty-catch): the error below says more.
  }
  throw InputError({.file = file,
                    .cause = "it cannot be edited in this form",
                    .remedy = "give each key a [[key]] table, with one setting to a line"});
}

}  // namespace

const std::vector<std::string>& BusRoleNames() {
  static const std::vector<std::string> kNames = {"agent", "sequence", "loadflow", "compensation",
                                                  "reader"};
  return kNames;
}

std::vector<AllowedKey> ParseAllowList(std::string_view text, const std::string& file) {
  const ConfigTable root = ConfigTable::Parse(text, file);
  root.Version(kAllowListVersion);
  root.AllowOnly({"version", "key"});
  std::vector<AllowedKey> keys;
  std::map<std::string, std::int64_t> lines;
  for (const ConfigTable& table : root.Tables("key")) {
    keys.push_back(ReadKey(table));
    const auto [first, is_new] = lines.emplace(keys.back().public_key, table.Line("public_key"));
    if (!is_new) {
      table.Fail("public_key", fmt::format("line {} has the same key", first->second),
                 "list each key once; an agent's may have several streams");
    }
  }
  return keys;
}

std::string EmptyAllowList() {
  return fmt::format(
      "# The keys that the bus admits. It reads this file again when it changes.\nversion = {}\n",
      kAllowListVersion);
}

std::string WithKeysAdded(std::string text, const std::string& file,
                          const std::vector<AllowedKey>& keys) {
  const std::size_t count = ParseAllowList(text, file).size();
  if (!text.ends_with('\n')) text += '\n';
  for (const AllowedKey& key : keys) {
    text += fmt::format("\n[[key]]\nname = \"{}\"\nrole = \"{}\"\n", key.name,
                        BusRoleNames()[static_cast<std::size_t>(key.role)]);
    if (!key.streams.empty())
      text += fmt::format("streams = [\"{}\"]\n", Join(key.streams, "\", \""));
    text += fmt::format("public_key = \"{}\"\n", key.public_key);
  }
  if (!keys.empty()) RequireEdited(text, file, keys.back().public_key, false, count + keys.size());
  return text;
}

std::string WithKeyRevoked(std::string text, const std::string& file,
                           const std::string& public_key) {
  const std::vector<ConfigTable> tables = ConfigTable::Parse(text, file).Tables("key");
  for (const ConfigTable& table : tables) {
    if (ReadKey(table).public_key != public_key) continue;
    const bool has_line = table.Has("revoked");
    const std::size_t start = StartOfLine(text, table.Line(has_line ? "revoked" : "public_key"));
    if (has_line) text.erase(start, text.find('\n', start) - start);
    text.insert(start, has_line ? "revoked = true" : "revoked = true\n");
  }
  RequireEdited(text, file, public_key, true, tables.size());
  return text;
}

std::string ReadAllowListText(const std::string& file) {
  using std::filesystem::perms;
  std::error_code error;
  const perms mode = std::filesystem::status(file, error).permissions();
  if (!error && (mode & perms::others_write) != perms::none) {
    throw InputError({.file = file,
                      .cause = "every user of the machine can add a key to it",
                      .remedy = "run chmod 600 on it"});
  }
  return ReadTextFile(file);
}

}  // namespace evenphase
