#include "services/compensation/server/control_desk.h"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "common/runtime/log.h"
#include "common/wire/plan_codec.h"
#include "services/compensation/server/audit_entries.h"

namespace evenphase {
namespace {

constexpr std::chrono::seconds kStoreTimeout(2);
// How late a change at one replica reaches the others.
constexpr std::chrono::milliseconds kReadEvery(200);
constexpr std::size_t kMostWaiting = 1000;

AuditEntry Announce(const ControlCall& call, const std::string& refusal = {}) {
  AuditEntry entry = {.token = NewAuditToken(),
                      .time_unix_ns = NowUnixNs(),
                      .stream = call.stream,
                      .who = AuditText(call.who),
                      .peer = AuditText(call.peer),
                      .action = call.action,
                      .reason = AuditText(call.reason),
                      .refusal = AuditText(refusal)};
  // The log has it even if the store never gets it.
  LogAtAnyLevel(
      refusal.empty() ? "operator call" : "operator call refused",
      {{"call", entry.action},
       {"stream", entry.stream},
       {"caller", entry.who},
       {"peer", entry.peer},
       refusal.empty() ? LogField{"reason", entry.reason} : LogField{"cause", entry.refusal}});
  return entry;
}

v1::Disarming ToDisarming(const AuditEntry& entry) {
  v1::Disarming disarming;
  disarming.set_stream(entry.stream);
  disarming.set_token(entry.token);
  *disarming.mutable_entry() = ToProto(entry);
  return disarming;
}

void MakeAdvisory(v1::CompensatorState& state) { state.set_armed(false); }

}  // namespace

ControlDesk::ControlDesk(const Site& site, std::optional<std::string> shared_store, bool scratch,
                         Metrics& metrics)
    : location_(std::move(shared_store)),
      waiting_gauge_(metrics.Gauge("evenphase_compensation_audit_waiting",
                                   "Disarmings and refusals that the store does not have yet.")),
      dropped_(metrics.Counter("evenphase_compensation_audit_dropped_total",
                               "Audit entries that are only in the log, as too many waited.")) {
  for (const CompensatorSettings& compensator : site.compensators) {
    site_plans_[compensator.stream] = ToProto(compensator.plan);
    filters_[compensator.stream] =
        std::ranges::find(site.streams, compensator.stream, &StreamSettings::name)->filter;
  }
  if (site_plans_.empty()) return;
  if (!location_ && scratch) location_ = scratch_.emplace().Path("evenphase.db");
  if (!location_) return;
  TrySync();
  thread_ = std::thread(&ControlDesk::Run, this);
}

ControlDesk::~ControlDesk() {
  if (!thread_.joinable()) return;
  std::unique_lock lock(mutex_);
  stop_ = true;
  lock.unlock();
  changed_.notify_all();
  thread_.join();
}

// A state that cannot be read, or whose plan is not valid, is the site file's and advisory.
v1::CompensatorState ControlDesk::Read(const std::string& stream, const std::string& stored) const {
  v1::CompensatorState state = ParseState(stored).value_or(v1::CompensatorState());
  state.set_stream(stream);
  try {
    FromProto(state.plan());
  } catch (const InputError&) {
    state.set_armed(false);
    *state.mutable_plan() = *state.mutable_site_plan() = site_plans_.at(stream);
  }
  return state;
}

v1::CompensatorState ControlDesk::StateLocked(const std::string& stream) const {
  const auto found = stored_.find(stream);
  v1::CompensatorState state = Read(stream, found == stored_.end() ? "" : found->second);
  for (const Waiting& waiting : waiting_) {
    if (waiting.overrides && waiting.entry.stream == stream) state.set_armed(false);
  }
  return state;
}

v1::CompensatorState ControlDesk::State(const std::string& stream) const {
  const std::scoped_lock lock(mutex_);
  return StateLocked(stream);
}

std::uint64_t ControlDesk::changes() const {
  const std::scoped_lock lock(mutex_);
  return changes_;
}

std::string ControlDesk::Problem() const {
  const std::scoped_lock lock(mutex_);
  if (!location_) return "there is no store for the audit log";
  if (scratch_ && !is_alone_) return "the other replicas cannot see this one's scratch store";
  return store_problem_;
}

std::unique_ptr<ControlLedger> ControlDesk::Open() const {
  if (!location_) {
    throw CalculationError(
        {.cause = Problem(), .remedy = "give --store, or set `location` in the site's [store]"});
  }
  try {
    return OpenControlLedger(*location_, kStoreTimeout);
  } catch (const InputError& error) {
    throw StoreError(error.what());  // It is no fault of the caller's.
  }
}

void ControlDesk::Record(ControlLedger& ledger, const AuditEntry& entry, const Edit& edit) const {
  ledger.Record(entry, [&](AuditEntry& written) {
    v1::CompensatorState state = Read(written.stream, written.before);
    written.before = StateText(state);
    edit(state);
    state.set_revision(state.revision() + 1);
    written.after = StateText(state);
  });
}

v1::CompensatorState ControlDesk::Change(const ControlCall& call,
                                         std::optional<std::int64_t> expected_revision,
                                         const Edit& edit) {
  if (AuditText(call.reason) != call.reason) {
    throw InputError({.field = "reason",
                      .cause = "it is too long, or has a control character",
                      .remedy = "give one line of at most 500 bytes"});
  }
  if (const std::string problem = Problem(); scratch_ && !problem.empty())
    throw CalculationError({.cause = problem, .remedy = "give all replicas the same store"});
  // A connection of its own, so that no call waits behind the thread's.
  const std::unique_ptr<ControlLedger> ledger = Open();
  Sync(*ledger);  // An earlier disarming must not be stored after this, and undo it.
  v1::CompensatorState changed;
  Record(*ledger, Announce(call), [&](v1::CompensatorState& state) {
    if (expected_revision && *expected_revision != state.revision()) {
      throw CalculationError({.cause = fmt::format("the compensator has revision {}, and not {}",
                                                   state.revision(), *expected_revision),
                              .remedy = "look at what was changed, and try again"});
    }
    edit(state);
    Validate(WithinFilter(FromProto(state.plan()), filters_.at(call.stream)));
    changed = state;
    changed.set_revision(state.revision() + 1);
  });
  try {
    Sync(*ledger);
  } catch (const StoreError&) {
    return changed;  // It is stored, and must not pass as refused. The thread will read it.
  }
  return State(call.stream);
}

v1::CompensatorState ControlDesk::Arm(const ControlCall& call,
                                      std::optional<std::int64_t> expected_revision) {
  return Change(call, expected_revision, [](v1::CompensatorState& state) {
    state.set_armed(true);
    state.set_armed_time_unix_ns(std::max(NowUnixNs(), state.armed_time_unix_ns() + 1));
  });
}

v1::CompensatorState ControlDesk::SetPlan(const ControlCall& call, const v1::FilterPlan& plan,
                                          std::optional<std::int64_t> expected_revision) {
  const v1::FilterPlan valid = ToProto(FromProto(plan));
  return Change(call, expected_revision,
                [&](v1::CompensatorState& state) { *state.mutable_plan() = valid; });
}

// When the queue is full, only the first disarming of each compensator still finds room.
void ControlDesk::Queue(Waiting waiting) {
  if (!location_) return;
  const auto is_alike = [&](const Waiting& other) {
    return other.overrides && other.entry.stream == waiting.entry.stream;
  };
  if (waiting_.size() >= kMostWaiting &&
      (!waiting.overrides || std::ranges::any_of(waiting_, is_alike))) {
    dropped_.Increment();
    return;
  }
  if (waiting.overrides) ++changes_;
  waiting_.push_back(std::move(waiting));
  waiting_gauge_.Set(static_cast<double>(waiting_.size()));
  has_news_ = true;
  changed_.notify_all();
}

std::string ControlDesk::Disarm(const ControlCall& call) {
  const AuditEntry entry = Announce(call);
  const std::scoped_lock lock(mutex_);
  Queue({entry, /*overrides=*/true, Now()});
  // Told even if this replica stores it first, as the others may be cut off from the store.
  if (untold_.size() < kMostWaiting) untold_.push_back(ToDisarming(entry));
  return entry.token;
}

bool ControlDesk::AwaitRecorded(const std::string& token) {
  std::unique_lock lock(mutex_);
  const auto is_recorded = [&] { return std::ranges::count(recorded_tokens_, token) > 0; };
  changed_.wait_for(lock, kStoreTimeout,
                    [&] { return !location_ || !store_problem_.empty() || is_recorded(); });
  return is_recorded();
}

void ControlDesk::NoteRefusal(const ControlCall& call, const std::string& refusal) {
  ControlCall known = call;
  if (!site_plans_.contains(call.stream)) known.stream.clear();
  AuditEntry entry = Announce(known, refusal);
  const std::scoped_lock lock(mutex_);
  Queue({std::move(entry)});
}

v1::ListAuditResponse ControlDesk::ListAudit(const v1::ListAuditRequest& request) {
  constexpr int kUsualPage = 100;
  const std::unique_ptr<ControlLedger> ledger = Open();
  Sync(*ledger);
  const Page<AuditEntry> page = ledger->ReadAudit(
      request.stream(),
      {request.page_size() == 0 ? kUsualPage : request.page_size(), request.page_token()});
  v1::ListAuditResponse response;
  for (const AuditEntry& entry : page.rows) *response.add_entries() = ToProto(entry);
  response.set_next_page_token(page.next_token);
  return response;
}

std::vector<v1::Disarming> ControlDesk::TakeDisarmings() {
  const std::scoped_lock lock(mutex_);
  std::vector<v1::Disarming> due = std::exchange(untold_, {});
  for (Waiting& waiting : waiting_) {
    if (!waiting.told || SecondsSince(*waiting.told) < 1) continue;
    waiting.told = Now();
    due.push_back(ToDisarming(waiting.entry));
  }
  return due;
}

bool ControlDesk::IsKnown(const std::string& token) const {
  return std::ranges::count(recorded_tokens_, token) > 0 ||
         std::ranges::any_of(waiting_,
                             [&](const Waiting& waiting) { return waiting.entry.token == token; });
}

void ControlDesk::Hear(const v1::Disarming& disarming) {
  if (!IsValidName(disarming.token()))
    throw InputError({.field = "token", .cause = "it is no name", .remedy = "check the sender"});
  const std::scoped_lock lock(mutex_);
  if (!site_plans_.contains(disarming.stream()) || IsKnown(disarming.token())) return;
  const v1::CompensatorAuditEntry& told = disarming.entry();
  // A replica that is cut off from the store goes on telling what an operator has undone since.
  const bool overrides =
      StateLocked(disarming.stream()).armed_time_unix_ns() <= told.time_unix_ns();
  Queue({{.token = disarming.token(),
          .time_unix_ns = told.time_unix_ns(),
          .stream = disarming.stream(),
          .who = AuditText(told.who()),
          .peer = AuditText(told.peer()),
          .action = "disarm",
          .reason = AuditText(told.reason())},
         overrides,
         Now()});
}

void ControlDesk::SetAlone(bool is_alone) {
  std::unique_lock lock(mutex_);
  const bool was_alone = std::exchange(is_alone_, is_alone);
  lock.unlock();
  if (!scratch_ || is_alone || !was_alone) return;
  for (const auto& [stream, plan] : site_plans_) {
    if (State(stream).armed())
      Disarm({.stream = stream, .action = "disarm", .who = "evenphase", .reason = Problem()});
  }
}

// Nobody has armed the plan of an edited site file, and it must not be ignored either.
void ControlDesk::ResetChangedPlans(ControlLedger& ledger) {
  for (const auto& [stream, stored] : ledger.States()) {
    const auto site_plan = site_plans_.find(stream);
    if (site_plan == site_plans_.end() || Read(stream, stored).site_plan().SerializeAsString() ==
                                              site_plan->second.SerializeAsString()) {
      continue;
    }
    Record(ledger,
           Announce({.stream = stream,
                     .action = "reset",
                     .who = "evenphase",
                     .reason = "the site file has another plan"}),
           [&](v1::CompensatorState& state) {
             state.set_armed(false);
             *state.mutable_plan() = *state.mutable_site_plan() = site_plan->second;
           });
  }
}

// Several threads may be here at once, as an entry that is written twice doubles nothing.
void ControlDesk::Sync(ControlLedger& ledger) {
  std::unique_lock lock(mutex_);
  const std::deque<Waiting> waiting = waiting_;
  const bool plans_are_checked = plans_are_checked_;
  lock.unlock();
  if (!plans_are_checked) ResetChangedPlans(ledger);
  for (const Waiting& one : waiting) {
    if (one.entry.refusal.empty()) {
      Record(ledger, one.entry, MakeAdvisory);
    } else {
      ledger.Record(one.entry, {});
    }
  }
  // A read that another has overtaken may be the older of the two.
  std::map<std::string, std::string> stored;
  lock.lock();
  for (std::optional<std::uint64_t> reads; reads != reads_;) {
    reads = reads_;
    lock.unlock();
    stored = ledger.States();
    lock.lock();
  }
  ++reads_;
  plans_are_checked_ = true;
  if (stored != stored_ || !waiting.empty()) ++changes_;
  stored_ = std::move(stored);
  for (const Waiting& one : waiting) {
    std::erase_if(waiting_,
                  [&](const Waiting& other) { return other.entry.token == one.entry.token; });
    if (one.entry.refusal.empty()) recorded_tokens_.push_back(one.entry.token);
    if (recorded_tokens_.size() > kMostWaiting) recorded_tokens_.pop_front();
  }
  waiting_gauge_.Set(static_cast<double>(waiting_.size()));
  store_problem_.clear();
  changed_.notify_all();
}

void ControlDesk::TrySync() {
  try {
    if (!ledger_) ledger_ = Open();
    Sync(*ledger_);
  } catch (const std::exception& error) {
    const std::scoped_lock lock(mutex_);
    if (std::exchange(store_problem_, error.what()).empty()) {
      Log(LogLevel::kWarning, "store away: compensators stay as they are, and can only be disarmed",
          {{"cause", error.what()}});
    }
    changed_.notify_all();
  }
}

void ControlDesk::Run() {
  for (bool stopping = false; !stopping;) {
    std::unique_lock lock(mutex_);
    changed_.wait_for(lock, kReadEvery, [this] { return stop_ || has_news_; });
    has_news_ = false;
    stopping = stop_;
    if (stopping && waiting_.empty()) return;
    lock.unlock();
    TrySync();
  }
  const std::scoped_lock lock(mutex_);
  for (const Waiting& waiting : waiting_) {
    if (!waiting.overrides) continue;
    Log(LogLevel::kError, "a disarming never reached the store",
        {{"stream", waiting.entry.stream}, {"remedy", "disarm again when the store is back"}});
  }
}

}  // namespace evenphase
