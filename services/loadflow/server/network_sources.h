#pragma once

#include <grpcpp/support/status.h>

#include <map>
#include <string>
#include <vector>

#include "evenphase/v1/network_source.pb.h"
#include "services/loadflow/engine/studies/batch.h"

namespace evenphase {

struct LoadedNetwork {
  NetworkModel model;
  std::optional<Batch> updates;    // As NetworkCase::batch.
  std::vector<std::string> notes;  // The reader's.
};

// What a call will do with a network, which decides what its file must hold.
struct NetworkUse {
  bool for_faults = false;     // As in CaseOptions.
  bool zero_sequence = false;  // It adds faults to earth, or unbalanced loads.
  bool changes_loads = false;
};

// The networks that a call may name or upload. Any thread may use it.
class NetworkSources {
 public:
  explicit NetworkSources(std::map<std::string, NetworkModel> site_models);

  const std::vector<std::string>& names() const { return names_; }
  const NetworkModel& model(const std::string& name) const { return models_.at(name); }
  // NOT_FOUND unless the site has a network of this name.
  grpc::Status CheckName(const std::string& name) const;
  // The same if the source names one.
  grpc::Status Check(const v1::NetworkSource& source) const;

  // The source has passed Check. Throws InputError, and CalculationError if a script's Solve fails.
  LoadedNetwork Load(const v1::NetworkSource& source, const NetworkUse& use) const;

 private:
  std::map<std::string, NetworkModel> models_;
  std::vector<std::string> names_;
};

}  // namespace evenphase
