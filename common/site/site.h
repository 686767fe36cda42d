#pragma once

#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "common/math/filter_reference.h"
#include "common/recording/recording_source.h"
#include "common/site/address.h"
#include "common/site/filter_settings.h"
#include "common/site/history_settings.h"
#include "common/site/simulator_settings.h"

// The site file: streams, networks, compensators, the store and addresses. docs/site-file.md lists
// its keys.
namespace evenphase {

inline constexpr int kFirstEdgeMetricsPort = 9464;
inline constexpr double kLongestSetpointSeconds = 60;
inline constexpr double kForgetStreamAfterSeconds = 60;

struct LiveSettings;

inline constexpr std::string_view kMemorySpool = "memory";

// The agent chooses what is absent.
struct SpoolSettings {
  std::optional<std::string> location;  // A folder, or kMemorySpool.
  std::optional<double> megabytes;
};

// Without a recording, a simulator or a live input, the stream comes from an agent that runs
// elsewhere.
struct StreamSettings {
  std::string name;
  std::optional<std::string> recording;
  RecordingOptions recording_options;
  std::optional<SimulatorSettings> simulator;
  std::shared_ptr<const LiveSettings> live;
  bool full_speed = false;
  bool loop = false;
  Address metrics_address = {.port = kFirstEdgeMetricsPort};
  QualitySettings quality;
  SpoolSettings spool;
  FilterSettings filter;

  bool HasSource() const { return recording || simulator || live; }
  bool IsEndless() const {
    return loop || (!recording && (live || (simulator && !simulator->duration_seconds)));
  }
};

struct MeterSettings {
  std::string stream;
  std::string load;
  Problem where;  // Of the `load` key, which only the network can check.
};

struct NetworkSettings {
  std::string name;
  std::string file;
  double stale_after_seconds = 2;
  std::vector<MeterSettings> meters;
};

struct CompensatorSettings {
  std::string stream;
  Strategy strategy = Strategy::kPseudo;
  double expiry_seconds = 1;
  // With that strategy. It holds until an operator changes it.
  FilterPlan plan;
};

struct ServiceAddresses {
  Address grpc;
  Address metrics;
};

struct Site {
  std::vector<BusAddresses> buses = {BusAddresses()};  // Never empty.
  // The folder that `evenphase keys` made.
  std::optional<std::string> keys;
  Address bus_metrics = {.port = 9460};
  ServiceAddresses sequence = {{.port = 50051}, {.port = 9461}};
  ServiceAddresses loadflow = {{.port = 50052}, {.port = 9462}};
  ServiceAddresses compensation = {{.port = 50053}, {.port = 9463}};
  // Of a stream that the file does not list.
  QualitySettings quality;
  // A stream without a frame for this long has ended.
  double silent_after_seconds = 10;
  // How often the sequence service commits the state of a stream.
  double checkpoint_seconds = 30;
  // A replica that is silent for this long loses what it owns.
  double lease_seconds = 5;
  int most_streams = 10000;
  // Of one replica. Without a number, it follows the number of cores.
  std::optional<int> most_solves;
  StoreSettings store;
  std::vector<StreamSettings> streams;
  std::vector<NetworkSettings> networks;
  std::vector<CompensatorSettings> compensators;

  const QualitySettings& QualityOf(std::string_view stream) const;
};

// Paths in the text are relative to the folder of `path`.
Site ParseSite(std::string_view text, const std::string& path);
Site ReadSite(const std::string& path);

// Names become topics and metric labels, so they are 1 to 64 letters, digits, '.', '_' or '-'.
bool IsValidName(std::string_view name);
inline constexpr std::string_view kNameRule = "use 1 to 64 ASCII letters, digits, '.', '_' or '-'";

}  // namespace evenphase
