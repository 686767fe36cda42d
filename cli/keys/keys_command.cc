#include <dirent.h>
#include <fmt/chrono.h>
#include <sys/file.h>

#include <ctime>
#include <iostream>
#include <memory>

#include "cli/commands.h"
#include "cli/keys/bus_key_folder.h"
#include "cli/keys/certificate_folder.h"
#include "cli/table_writer.h"
#include "common/base/text.h"
#include "common/keys/certificates.h"
#include "common/keys/curve_keys.h"
#include "common/keys/key_files.h"
#include "common/site/site.h"

namespace evenphase {
namespace {

struct Options {
  std::string folder;
  std::optional<std::string> site;
  std::vector<std::string> agents;
  std::vector<std::string> hosts;
  std::optional<std::string> revoke;
  bool list = false;
  bool renew = false;
  OutputOptions output;

  bool AsksToMake() const { return site || !agents.empty() || !hosts.empty() || renew; }
};

std::vector<std::string> ChooseStreams(const Options& options) {
  std::vector<std::string> streams = options.agents;
  for (const std::string& stream : streams) {
    if (IsValidName(stream)) continue;
    throw InputError({.field = "--agent",
                      .cause = Quote(stream) + " cannot be a stream's name",
                      .remedy = std::string(kNameRule)});
  }
  if (!options.site) return streams;
  for (const StreamSettings& stream : ReadSite(*options.site).streams)
    streams.push_back(stream.name);
  return streams;
}

// `--keys` takes an identity's subfolder too. A second set of keys inside it would outrank its own.
void RequireWholeFolder(const std::filesystem::path& folder) {
  std::error_code ignored;
  for (const std::string_view name : {kCurveSecretFile, kAuthorityFile}) {
    if (!std::filesystem::exists(folder / name, ignored)) continue;
    throw InputError({.file = folder,
                      .cause = fmt::format("it holds {}, so it is one identity's subfolder", name),
                      .remedy = "give the folder above it, where the keys were made"});
  }
}

// Two runs at once could each write the allow-list without the other's change.
std::shared_ptr<DIR> Lock(const std::string& folder) {
  DIR* opened = opendir(folder.c_str());
  if (opened == nullptr) {
    throw InputError({.file = folder,
                      .cause = "cannot be opened: " + SystemErrorText(),
                      .remedy = "give a folder that `evenphase keys FOLDER` made"});
  }
  flock(dirfd(opened), LOCK_EX);  // A file system without locks is no reason to stop.
  return {opened, closedir};
}

void PrintKeys(const std::filesystem::path& folder, const OutputOptions& output) {
  const std::vector<AllowedKey> keys = ListBusKeys(folder);
  TableWriter table(std::cout, output);
  const auto add = [&](const AllowedKey& key, const std::string& id, const std::string& expiry) {
    table.Add("name", key.name)
        .Add("role", BusRoleNames()[static_cast<std::size_t>(key.role)])
        .Add("streams", Join(key.streams, " "))
        .Add("id", id)
        .Add("on_bus", key.revoked ? "revoked" : "admitted")
        .Add("certificate_until", expiry)
        .AddDetail("public_key", key.public_key);
  };
  add({}, "", "");
  table.EndHeader();
  for (const AllowedKey& key : keys) {
    const std::optional<std::int64_t> expiry = CertificateExpiryUnixSeconds(folder / key.name);
    add(key, CurveKeyId(key.public_key),
        expiry ? fmt::format("{:%F}", fmt::gmtime(static_cast<std::time_t>(*expiry))) : "");
    table.EndRow();
  }
  table.Finish();
}

void Run(const Options& options) {
  const bool makes = !options.list && !options.revoke;
  if ((!makes && options.AsksToMake()) || (options.list && options.revoke)) {
    throw InputError({.field = options.list ? "--list" : "--revoke",
                      .cause = "it goes with no other flag that changes keys",
                      .remedy = "run the command once for each"});
  }
  const std::vector<std::string> streams = ChooseStreams(options);
  RequireWholeFolder(options.folder);
  if (makes && !options.renew) MakePrivateFolder(options.folder);
  const std::shared_ptr<DIR> lock = Lock(options.folder);
  if (options.revoke) RevokeBusKeys(options.folder, *options.revoke, PrintNote);
  if (makes) {
    AddMissingBusKeys(options.folder, streams, PrintNote);
    IssueCertificates(options.folder, options.hosts, options.renew, PrintNote);
  }
  PrintKeys(options.folder, options.output);
}

}  // namespace

void AddKeysCommand(Command& program) {
  const auto options = std::make_shared<Options>();
  Command command = program.AddSubcommand(
      {.name = "keys",
       .summary = "Make the keys of the bus and the certificates of gRPC that are missing",
       .examples = {"evenphase keys keys --site site.toml --host meters.example.net",
                    "evenphase keys keys --agent feeder-2",
                    "evenphase keys keys --revoke agent-feeder-1"}});
  command.AddArgument("FOLDER", &options->folder, "It gets a subfolder for each identity");
  command.AddFlag("--site", "FILE", &options->site, "Add an agent for each of this site's streams");
  command.AddFlag("--agent", "STREAMS", &options->agents, "Add an agent for each of these");
  command.AddFlag("--host", "NAMES", &options->hosts,
                  "The names or addresses by which clients reach the services");
  command.AddSwitch("--list", &options->list, "Only list the keys, without their secrets");
  command.AddFlag("--revoke", "NAME", &options->revoke,
                  "Shut the keys of this name, or the one with this id, out of the bus");
  command.AddSwitch("--renew", &options->renew, "Replace every certificate, but not the authority");
  AddOutputFlags(command, options->output);
  command.OnRun([options] { Run(*options); });
}

}  // namespace evenphase
