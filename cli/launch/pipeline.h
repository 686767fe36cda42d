#pragma once

#include <functional>
#include <list>
#include <optional>
#include <string>
#include <vector>

#include "cli/launch/child_process.h"
#include "common/program/command_line.h"
#include "common/runtime/process.h"
#include "common/site/site.h"

namespace evenphase {

struct PipelineOptions {
  std::optional<double> seconds;
  int port_offset = 0;
  std::string log_level = "warning";
  // Whether EVENPHASE_* variables reach the processes, and override the site file there.
  bool pass_settings = true;
  // Overrides the location of the site's store.
  std::optional<std::string> store;
  // Overrides the site's keys.
  std::optional<std::string> keys;
};

void AddPipelineFlags(Command& command, PipelineOptions& options);

// Every process of a site, on loopback. Whatever ends its life stops them all.
class Pipeline {
 public:
  // Throws InputError for a bad site file or a port that is taken. It starts nothing yet.
  Pipeline(const std::string& site_path, PipelineOptions options);
  Pipeline(const Pipeline&) = delete;
  Pipeline& operator=(const Pipeline&) = delete;
  ~Pipeline();

  // For a listener in this process.
  BusAccess ReaderAccess() const;
  const Address& compensation() const { return compensation_; }

  // Starts each process once those that it feeds are ready, prints the addresses, and calls `pause`
  // over and over until the time is up or a stop signal comes. `pause` takes some 50 ms. Throws if
  // a process dies.
  void Run(const std::function<void()>& pause);

 private:
  // In the order of starting.
  enum class Stage { kBus, kServices, kAgents };

  struct Member {
    Stage stage = Stage::kBus;
    std::string name;
    std::vector<std::string> arguments;
    std::vector<std::string> variables;
    Address metrics;
    std::string serves;  // For the list of addresses.
    bool may_finish = false;
    bool finished = false;
    std::optional<ChildProcess> child;
  };

  Address Claim(const Address& from_site, const std::string& purpose) const;
  Member& Add(Stage stage, const std::string& name, const Address& metrics);
  void Start(Stage stage);
  void CheckMembers();
  void PrintAddresses() const;
  void Stop() noexcept;

  std::string site_path_;
  PipelineOptions options_;
  Address bus_in_;
  Address bus_out_;
  Address compensation_;
  std::list<Member> members_;
};

}  // namespace evenphase
