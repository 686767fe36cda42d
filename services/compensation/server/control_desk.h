#pragma once

#include <condition_variable>
#include <cstdint>
#include <deque>
#include <functional>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <thread>
#include <vector>

#include "common/base/scratch_folder.h"
#include "common/runtime/clock.h"
#include "common/runtime/metrics.h"
#include "common/site/site.h"
#include "common/store/control_ledger.h"
#include "evenphase/v1/compensation.pb.h"

namespace evenphase {

// Who asks for what.
struct ControlCall {
  std::string stream;
  std::string action;
  std::string who;
  std::string peer;
  std::string reason;
};

// Keeps the state of each compensator, by the store and the disarmings that it does not have yet.
// Any thread may call it. Only Arm, SetPlan and ListAudit wait for the store, and they throw
// StoreError while it is away, CalculationError where there is none, and InputError.
class ControlDesk {
 public:
  // `shared_store` is the one of all replicas. Without it, `scratch` asks for one of its own.
  ControlDesk(const Site& site, std::optional<std::string> shared_store, bool scratch,
              Metrics& metrics);
  ControlDesk(const ControlDesk&) = delete;
  ControlDesk& operator=(const ControlDesk&) = delete;
  ~ControlDesk();

  // A stream must be that of a compensator, but for NoteRefusal and ListAudit.
  v1::CompensatorState State(const std::string& stream) const;
  // Rises when a state may have changed.
  std::uint64_t changes() const;
  // Why nothing can be armed now, or empty.
  std::string Problem() const;

  v1::CompensatorState Arm(const ControlCall& call, std::optional<std::int64_t> expected_revision);
  v1::CompensatorState SetPlan(const ControlCall& call, const v1::FilterPlan& plan,
                               std::optional<std::int64_t> expected_revision);
  // Holds at once. Returns the token of its audit entry.
  std::string Disarm(const ControlCall& call);
  // Waits a moment. False if the store does not have that entry yet.
  bool AwaitRecorded(const std::string& token);
  void NoteRefusal(const ControlCall& call, const std::string& refusal);
  v1::ListAuditResponse ListAudit(const v1::ListAuditRequest& request);

  // The disarmings that are due to be told to the other replicas.
  std::vector<v1::Disarming> TakeDisarmings();
  // Throws InputError.
  void Hear(const v1::Disarming& disarming);
  // Others cannot see a scratch store, so beside them it arms nothing.
  void SetAlone(bool is_alone);

 private:
  struct Waiting {
    AuditEntry entry;
    bool overrides = false;  // The stored state of its stream counts as disarmed.
    std::optional<Instant> told;
  };
  using Edit = std::function<void(v1::CompensatorState&)>;

  // These need the lock.
  v1::CompensatorState StateLocked(const std::string& stream) const;
  void Queue(Waiting waiting);
  bool IsKnown(const std::string& token) const;

  std::unique_ptr<ControlLedger> Open() const;
  v1::CompensatorState Change(const ControlCall& call,
                              std::optional<std::int64_t> expected_revision, const Edit& edit);
  void Record(ControlLedger& ledger, const AuditEntry& entry, const Edit& edit) const;
  v1::CompensatorState Read(const std::string& stream, const std::string& stored) const;
  void ResetChangedPlans(ControlLedger& ledger);
  void Sync(ControlLedger& ledger);
  void TrySync();
  void Run();

  std::map<std::string, v1::FilterPlan> site_plans_;
  std::map<std::string, FilterSettings> filters_;
  std::optional<ScratchFolder> scratch_;
  std::optional<std::string> location_;
  std::unique_ptr<ControlLedger> ledger_;  // The thread's own.
  prometheus::Gauge& waiting_gauge_;
  prometheus::Counter& dropped_;

  mutable std::mutex mutex_;
  std::condition_variable changed_;
  std::map<std::string, std::string> stored_;
  std::deque<Waiting> waiting_;
  std::deque<std::string> recorded_tokens_;
  std::vector<v1::Disarming> untold_;
  std::uint64_t reads_ = 0;
  std::uint64_t changes_ = 1;
  std::string store_problem_;
  bool plans_are_checked_ = false;
  bool is_alone_ = true;
  bool has_news_ = false;
  bool stop_ = false;
  std::thread thread_;
};

}  // namespace evenphase
