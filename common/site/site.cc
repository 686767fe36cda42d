#include "common/site/site.h"

#include <algorithm>
#include <cctype>
#include <filesystem>

#include "common/base/encoding.h"
#include "common/base/text.h"
#include "common/site/live_settings.h"

namespace evenphase {
namespace {

constexpr int kSiteVersion = 1;

Problem Where(const ConfigTable& table, const std::string& key) {
  return {.file = table.file(), .line = table.Line(key), .field = key};
}

void ReadAddress(const ConfigTable& table, const std::string& key, Address& address) {
  if (table.Has(key)) address = ParseAddress(table.Text(key), Where(table, key));
}

// One address or a list of them.
std::vector<Address> ReadAddressList(const ConfigTable& table, const std::string& key,
                                     const Address& otherwise) {
  if (!table.Has(key)) return {otherwise};
  std::vector<Address> addresses;
  for (const std::string& text :
       table.IsList(key) ? table.Texts(key) : std::vector{table.Text(key)})
    addresses.push_back(ParseAddress(text, Where(table, key)));
  if (addresses.empty()) table.Fail(key, "the list is empty", "give an address, or remove the key");
  return addresses;
}

std::vector<BusAddresses> ReadBuses(const ConfigTable& table) {
  const std::vector<Address> in = ReadAddressList(table, "in_address", BusAddresses().in);
  const std::vector<Address> out = ReadAddressList(table, "out_address", BusAddresses().out);
  if (in.size() != out.size()) {
    table.Fail(in.size() > out.size() ? "in_address" : "out_address",
               "in_address and out_address differ in length", "give both for each bus");
  }
  std::vector<BusAddresses> buses;
  buses.reserve(in.size());
  for (std::size_t n = 0; n < in.size(); ++n) buses.push_back({in[n], out[n]});
  return buses;
}

void ReadAddresses(const ConfigTable& root, Site& site) {
  if (const std::optional<ConfigTable> bus = root.OptionalTable("bus")) {
    bus->AllowOnly({"in_address", "out_address", "metrics_address"});
    site.buses = ReadBuses(*bus);
    ReadAddress(*bus, "metrics_address", site.bus_metrics);
  }
  for (const auto& [key, addresses] : {std::pair{"sequence", &site.sequence},
                                       {"loadflow", &site.loadflow},
                                       {"compensation", &site.compensation}}) {
    if (const std::optional<ConfigTable> service = root.OptionalTable(key)) {
      std::vector<std::string> keys = {"grpc_address", "metrics_address"};
      if (addresses == &site.sequence)
        keys.insert(keys.end(), {"silent_after_s", "checkpoint_s", "most_streams"});
      if (addresses == &site.loadflow) keys.emplace_back("most_solves");
      service->AllowOnly(keys);
      ReadAddress(*service, "grpc_address", addresses->grpc);
      ReadAddress(*service, "metrics_address", addresses->metrics);
    }
  }
}

std::string ReadPath(const ConfigTable& table, std::string_view key) {
  return std::filesystem::path(table.file()).parent_path() / table.Text(key);
}

void ReadServiceSettings(const ConfigTable& root, Site& site) {
  if (const std::optional<ConfigTable> sequence = root.OptionalTable("sequence")) {
    site.silent_after_seconds =
        sequence->OptionalNumber("silent_after_s", {0.1, kForgetStreamAfterSeconds})
            .value_or(site.silent_after_seconds);
    site.checkpoint_seconds =
        sequence->OptionalNumber("checkpoint_s", {0.1, 3600}).value_or(site.checkpoint_seconds);
    site.most_streams =
        sequence->OptionalInteger("most_streams", {1, 100000}).value_or(site.most_streams);
  }
  if (const auto loadflow = root.OptionalTable("loadflow"))
    site.most_solves = loadflow->OptionalInteger("most_solves", {1, 1024});
  if (const std::optional<ConfigTable> replicas = root.OptionalTable("replicas")) {
    replicas->AllowOnly({"lease_s"});
    site.lease_seconds =
        replicas->OptionalNumber("lease_s", {0.5, 600}).value_or(site.lease_seconds);
  }
}

SpoolSettings ReadSpool(const ConfigTable& table) {
  SpoolSettings spool = {.megabytes = table.OptionalNumber("spool_mb", {0.1, 1e7})};
  if (!table.Has("spool")) return spool;
  const std::string text = table.Text("spool");
  if (text.empty()) table.Fail("spool", "the text is empty", "give a folder, or \"memory\"");
  spool.location = text == kMemorySpool ? text : ReadPath(table, "spool");
  return spool;
}

// Reads the text of `key`, and adds it to the texts `taken` by earlier tables.
std::string ReadUnique(const ConfigTable& table, std::string_view key,
                       std::vector<std::string>& taken) {
  std::string text = table.Text(key);
  if (std::ranges::count(taken, text) > 0) {
    table.Fail(key, Quote(text) + " is used twice", "remove or rename one of them");
  }
  taken.push_back(text);
  return text;
}

std::string ReadName(const ConfigTable& table, std::vector<std::string>& taken) {
  std::string name = ReadUnique(table, "name", taken);
  if (!IsValidName(name))
    table.Fail("name", Quote(name) + " cannot be a name", std::string(kNameRule));
  return name;
}

std::string ReadStreamReference(const ConfigTable& table, const std::vector<std::string>& streams) {
  std::string name = table.Text("stream");
  if (std::ranges::count(streams, name) == 0) {
    table.Fail("stream", "there is no [[stream]] named " + Quote(name), SuggestFrom(name, streams));
  }
  return name;
}

// A list, or one text with commas as on the command line.
std::vector<std::string> ReadChannels(const ConfigTable& table, std::string_view key) {
  if (!table.Has(key)) return {};
  if (table.IsList(key)) return table.Texts(key);
  const std::string text = table.Text(key);
  const std::vector<std::string_view> names = Split(text, ',');
  return {names.begin(), names.end()};
}

PhaseValues ReadRatio(const ConfigTable& table, std::string_view key) {
  if (!table.Has(key)) return {1, 1, 1};
  const PhaseValues ratio = ReadPerPhase(table, key, {-1e9, 1e9});
  if (std::ranges::count(ratio, 0.0) > 0)
    table.Fail(key, "a ratio is zero", "give primary over recorded");
  return ratio;
}

RecordingOptions ReadChannelOptions(const ConfigTable& table) {
  RecordingOptions options;
  options.voltage = ReadChannels(table, "voltage");
  options.current = ReadChannels(table, "current");
  options.nominal_frequency_hz = table.OptionalNumber("frequency_hz", kPositive);
  options.nominal_volts = table.OptionalNumber("nominal_voltage_v", kPositive);
  options.sample_rate_hz = table.OptionalNumber("rate_hz", kPositive);
  options.sv_stream = ReadChannels(table, "sv_stream");
  options.voltage_ratio = ReadRatio(table, "voltage_ratio");
  options.current_ratio = ReadRatio(table, "current_ratio");
  if (table.Has("wiring")) options.wiring = WiringNames()[table.Choice("wiring", WiringNames())];
  if (table.Has("rotation"))
    options.rotation = RotationNames()[table.Choice("rotation", RotationNames())];
  return options;
}

// The one of `keys` that the table has, or an empty text.
std::string ChooseSource(const ConfigTable& table, const std::vector<std::string>& keys) {
  std::string chosen;
  for (const std::string& key : keys) {
    if (!table.Has(key)) continue;
    if (!chosen.empty()) {
      table.Fail(chosen,
                 "the stream also has " +
                     (key == "simulator" ? "a simulator" : "the input [stream." + key + "]"),
                 "keep one of them");
    }
    chosen = key;
  }
  return chosen;
}

void RejectKeys(const ConfigTable& table, const std::vector<std::string>& keys,
                const std::string& cause, const std::string& remedy) {
  for (const std::string& key : keys) {
    if (table.Has(key)) table.Fail(key, cause, remedy);
  }
}

StreamSettings ReadStream(const ConfigTable& table, std::vector<std::string>& names,
                          const QualitySettings& site_quality) {
  const std::vector<std::string> channel_keys = {
      "voltage",  "current", "frequency_hz",  "nominal_voltage_v", "wiring",
      "rotation", "rate_hz", "voltage_ratio", "current_ratio",     "sv_stream"};
  const std::vector<std::string> live_keys = {"channel", "follow_clock"};
  std::vector<std::string> sources = {"recording", "simulator"};
  sources.insert(sources.end(), LiveInputKeys().begin(), LiveInputKeys().end());
  std::vector<std::string> keys = {"name",    "pace",  "loop",     "metrics_address",
                                   "quality", "spool", "spool_mb", "filter"};
  for (const std::vector<std::string>& more : {sources, channel_keys, live_keys})
    keys.insert(keys.end(), more.begin(), more.end());
  table.AllowOnly(keys);

  StreamSettings stream;
  stream.metrics_address.port += static_cast<int>(names.size());
  stream.name = ReadName(table, names);
  ReadAddress(table, "metrics_address", stream.metrics_address);
  stream.full_speed = table.Choice("pace", {"real-time", "full-speed"}, 0) == 1;
  stream.loop = table.Flag("loop", false);
  stream.quality = ReadQualitySettings(table, site_quality);
  stream.spool = ReadSpool(table);
  stream.filter = ReadFilterSettings(table);
  const std::string source = ChooseSource(table, sources);
  if (std::ranges::count(LiveInputKeys(), source) > 0) {
    stream.live =
        std::make_shared<LiveSettings>(ReadLiveSettings(table, ReadChannelOptions(table)));
    RequireEnforceable(table, stream.filter, *stream.live);
    return stream;
  }
  RejectKeys(table, live_keys, "this key applies to a live input", "add one, or remove the key");
  if (source == "recording") {
    stream.recording = ReadPath(table, "recording");
    stream.recording_options = ReadChannelOptions(table);
    return stream;
  }
  RejectKeys(table, channel_keys, "this key applies to a recording or a live input",
             "add `recording`, or remove it");
  if (const auto simulator = table.OptionalTable("simulator")) {
    stream.simulator = ReadSimulatorSettings(*simulator);
    RequireSimulable(table, stream.filter, *stream.simulator);
  }
  return stream;
}

NetworkSettings ReadNetwork(const ConfigTable& table, std::vector<std::string>& names,
                            const std::vector<std::string>& streams) {
  table.AllowOnly({"name", "file", "stale_after_s", "meter"});
  NetworkSettings network = {.name = ReadName(table, names), .file = ReadPath(table, "file")};
  network.stale_after_seconds =
      table.OptionalNumber("stale_after_s", {0.01, 86400}).value_or(network.stale_after_seconds);
  std::vector<std::string> loads;
  for (const ConfigTable& meter : table.Tables("meter")) {
    meter.AllowOnly({"stream", "load"});
    network.meters.push_back({ReadStreamReference(meter, streams), ReadUnique(meter, "load", loads),
                              Where(meter, "load")});
  }
  return network;
}

CompensatorSettings ReadCompensator(const ConfigTable& table, std::vector<std::string>& taken,
                                    const std::vector<std::string>& streams) {
  std::vector<std::string> keys = FilterPlanKeys();
  keys.insert(keys.end(), {"stream", "expiry_s"});
  table.AllowOnly(keys);
  CompensatorSettings compensator = {.stream = ReadStreamReference(table, streams)};
  ReadUnique(table, "stream", taken);
  // Setpoints come once a window, so a shorter life would lapse between two of them.
  compensator.expiry_seconds = table.OptionalNumber("expiry_s", {0.3, kLongestSetpointSeconds})
                                   .value_or(compensator.expiry_seconds);
  compensator.plan = ReadFilterPlan(table);
  compensator.strategy = compensator.plan.law.strategy;
  return compensator;
}

}  // namespace

const QualitySettings& Site::QualityOf(std::string_view stream) const {
  const auto found = std::ranges::find(streams, stream, &StreamSettings::name);
  return found == streams.end() ? quality : found->quality;
}

Site ParseSite(std::string_view text, const std::string& path) {
  const ConfigTable root = ConfigTable::Parse(text, path);
  root.Version(kSiteVersion);
  root.AllowOnly({"version", "bus", "sequence", "loadflow", "compensation", "stream", "network",
                  "compensator", "quality", "store", "keys", "replicas"});
  Site site;
  ReadAddresses(root, site);
  ReadServiceSettings(root, site);
  if (root.Has("keys")) site.keys = ReadPath(root, "keys");
  site.quality = ReadQualitySettings(root, {});
  site.store = ReadStoreSettings(root);
  std::vector<std::string> streams;
  std::vector<std::string> networks;
  std::vector<std::string> compensated;
  for (const ConfigTable& table : root.Tables("stream"))
    site.streams.push_back(ReadStream(table, streams, site.quality));
  for (const ConfigTable& table : root.Tables("network"))
    site.networks.push_back(ReadNetwork(table, networks, streams));
  for (const ConfigTable& table : root.Tables("compensator")) {
    site.compensators.push_back(ReadCompensator(table, compensated, streams));
  }
  return site;
}

Site ReadSite(const std::string& path) { return ParseSite(ReadTextFile(path), path); }

bool IsValidName(std::string_view name) {
  return !name.empty() && name.size() <= 64 && std::ranges::all_of(name, [](unsigned char c) {
    return (c < 0x80 && std::isalnum(c) != 0) || c == '.' || c == '_' || c == '-';
  });
}

}  // namespace evenphase
