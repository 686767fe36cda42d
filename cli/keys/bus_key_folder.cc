#include "cli/keys/bus_key_folder.h"

#include <fmt/core.h>

#include <algorithm>

#include "common/base/text.h"
#include "common/keys/curve_keys.h"
#include "common/keys/key_files.h"

namespace evenphase {
namespace {

namespace fs = std::filesystem;

constexpr std::string_view kAgentPrefix = "agent-";

fs::path AllowListIn(const fs::path& folder) { return folder / "bus" / kAllowListFile; }

void WriteIfMissing(const fs::path& file, const std::string& key) {
  if (!fs::exists(file)) WritePrivateFile(file, key + '\n');
}

// Without their public keys.
std::vector<AllowedKey> ClientsFor(const std::vector<std::string>& streams) {
  std::vector<AllowedKey> clients = {{.name = "sequence", .role = BusRole::kSequence},
                                     {.name = "loadflow", .role = BusRole::kLoadFlow},
                                     {.name = "compensation", .role = BusRole::kCompensation},
                                     {.name = "reader"},
                                     {.name = "operator"}};
  for (const std::string& stream : streams) {
    const std::string name = std::string(kAgentPrefix) + stream;
    if (std::ranges::count(clients, name, &AllowedKey::name) == 0)
      clients.push_back({.name = name, .role = BusRole::kAgent, .streams = {stream}});
  }
  return clients;
}

std::string KeepBusKey(const fs::path& folder, const NoteSink& note) {
  const fs::path own = folder / "bus";
  if (!fs::exists(own / kCurveSecretFile)) {
    for (const fs::directory_entry& entry : fs::directory_iterator(folder)) {
      if (!fs::exists(entry.path() / kBusPublicFile)) continue;
      throw InputError(
          {.file = own / kCurveSecretFile,
           .cause = "it is missing, and a new one would lock out " + entry.path().string(),
           .remedy = "bring the bus's subfolder back, or start again in a new folder"});
    }
    MakePrivateFolder(own);
    const CurveKey key = MakeCurveKey();
    WritePrivateFile(own / kCurvePublicFile, key.public_key + '\n');
    WritePrivateFile(own / kCurveSecretFile, key.secret_key + '\n');
    note("made the key of the bus");
  }
  std::string public_key = ReadCurveKey(own).public_key;
  WriteIfMissing(own / kCurvePublicFile, public_key);
  return public_key;
}

}  // namespace

void AddMissingBusKeys(const fs::path& folder, const std::vector<std::string>& streams,
                       const NoteSink& note) {
  const std::string bus_key = KeepBusKey(folder, note);
  const std::string file = AllowListIn(folder);
  const bool had_list = fs::exists(file);
  const std::string old_text = had_list ? ReadAllowListText(file) : EmptyAllowList();
  const std::vector<AllowedKey> listed = ParseAllowList(old_text, file);
  std::vector<AllowedKey> clients = ClientsFor(streams);
  std::vector<AllowedKey> added;
  std::vector<std::string> new_secrets(clients.size());
  for (std::size_t n = 0; n < clients.size(); ++n) {
    AllowedKey& client = clients[n];
    const fs::path own = folder / client.name;
    const bool is_new = !fs::exists(own / kCurveSecretFile);
    const CurveKey key = is_new ? MakeCurveKey() : ReadCurveKey(own);
    client.public_key = key.public_key;
    if (is_new) new_secrets[n] = key.secret_key;
    if (is_new || !had_list) added.push_back(client);
    const auto entry = std::ranges::find(listed, key.public_key, &AllowedKey::public_key);
    // Whoever took it off the list meant that.
    if (!is_new && had_list && (entry == listed.end() || entry->revoked))
      note(fmt::format("the key in {} is not admitted; delete it to get a new one", own.string()));
    if (!is_new && !had_list) note("the allow-list was missing, and now admits " + client.name);
    for (const AllowedKey& old : listed) {
      if (!is_new || old.name != client.name || old.revoked) continue;
      note(fmt::format("an older key of {} is still admitted; --revoke {} ends that", old.name,
                       CurveKeyId(old.public_key)));
    }
  }
  // First, since an entry whose secret was never written does no harm.
  if (!added.empty()) WritePrivateFile(file, WithKeysAdded(old_text, file, added));
  for (std::size_t n = 0; n < clients.size(); ++n) {
    const fs::path own = folder / clients[n].name;
    MakePrivateFolder(own);
    if (!new_secrets[n].empty()) {
      WritePrivateFile(own / kCurvePublicFile, clients[n].public_key + '\n');
      WritePrivateFile(own / kCurveSecretFile, new_secrets[n] + '\n');
      note("made the bus key of " + clients[n].name);
    }
    WriteIfMissing(own / kCurvePublicFile, clients[n].public_key);
    WriteIfMissing(own / kBusPublicFile, bus_key);
    if (ReadBusPublicKey(own) != bus_key)
      note((own / kBusPublicFile).string() +
           " is that of another bus; delete it and run this again");
  }
}

void RevokeBusKeys(const fs::path& folder, const std::string& name, const NoteSink& note) {
  const std::string file = AllowListIn(folder);
  std::string text = ReadAllowListText(file);
  std::vector<std::string> names;
  std::vector<std::string> ids;
  bool has_certificate = false;
  for (const AllowedKey& key : ParseAllowList(text, file)) {
    names.push_back(key.name);
    if (key.name != name && CurveKeyId(key.public_key) != name) continue;
    text = WithKeyRevoked(text, file, key.public_key);
    ids.push_back(CurveKeyId(key.public_key));
    has_certificate = has_certificate || key.role != BusRole::kAgent;
  }
  if (ids.empty()) {
    throw InputError({.file = file,
                      .cause = "no key has the name or id " + Quote(name),
                      .remedy = SuggestFrom(name, names)});
  }
  WritePrivateFile(file, text);
  note(fmt::format("revoked {} on the bus; a bus that reads a copy of {} needs the new one",
                   Join(ids, ", "), file));
  if (has_certificate) {
    note(
        "gRPC still accepts its certificate; to end that, delete the authority's subfolder and "
        "every ca.crt, tls.crt and tls.key, make them again with any --host, and restart the "
        "services");
  }
}

std::vector<AllowedKey> ListBusKeys(const fs::path& folder) {
  const std::string file = AllowListIn(folder);
  return ParseAllowList(ReadAllowListText(file), file);
}

}  // namespace evenphase
