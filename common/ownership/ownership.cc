#include "common/ownership/ownership.h"

#include <algorithm>
#include <array>
#include <random>
#include <utility>

#include "common/base/text.h"
#include "common/bus/topics.h"
#include "common/ownership/agreement.h"
#include "common/ownership/claim_codec.h"
#include "common/ownership/lease_keeper.h"
#include "common/runtime/log.h"

namespace evenphase {
namespace {

constexpr std::array<std::string_view, 4> kHoldNames = {"none", "acting", "leased", "yielding"};

// Milliseconds and then chance, so that of two runs with one name the later is the one to change.
std::uint64_t NewRunId() {
  constexpr unsigned kRandomBits = 21;
  return static_cast<std::uint64_t>(NowUnixNs() / 1'000'000) << kRandomBits |
         std::random_device()() % (1U << kRandomBits);
}

std::unique_ptr<LeaseKeeper> MakeKeeper(const Ownership::Settings& settings) {
  if (!settings.store) return nullptr;
  return std::make_unique<LeaseKeeper>(
      LeaseKeeper::Settings{.location = *settings.store,
                            .kind = settings.kind,
                            .lease_seconds = settings.lease_seconds,
                            .seeks_orphans = settings.shares_names});
}

void RaiseTo(prometheus::Counter& counter, std::int64_t total) {
  counter.Increment(static_cast<double>(total) - counter.Value());
}

}  // namespace

// Joins the agreement to the bus, the lease keeper, the clock, the log and the metrics.
class Ownership::State {
 public:
  State(Settings settings, Metrics& metrics)
      : topic(Topic(kOwnersTopic, settings.kind)),
        keeper(MakeKeeper(settings)),
        agreement({.replica = settings.replica,
                   .run_id = NewRunId(),
                   .grpc_address = settings.grpc_address,
                   .lease_seconds = settings.lease_seconds,
                   .shares_names = settings.shares_names},
                  keeper.get()),
        kind_(std::move(settings.kind)),
        replicas_(metrics.Gauge("evenphase_replicas",
                                "Replicas of this service that this one hears, itself included.")),
        owned_(metrics.Gauge("evenphase_owned_names",
                             "Streams, networks or compensators that this replica works on.")),
        leased_(metrics.Gauge("evenphase_leased_names",
                              "Those of the owned names for which the store has granted a lease.")),
        takeovers_(metrics.Counter("evenphase_takeovers_total",
                                   "Names that this replica took after another had held them.")),
        leases_lost_(metrics.Counter("evenphase_leases_lost_total",
                                     "Leases that ended without this replica giving them back.")) {
    replicas_.Set(1);
  }

  double Seconds() const { return SecondsSince(start_); }

  std::vector<HoldChange> Step(BusLink& bus) {
    if (std::exchange(was_connected_, bus.connected()) != bus.connected()) agreement.Announce();
    if (keeper) HearStore();
    if (const std::optional<Claim> claim = agreement.Step(Seconds())) {
      PublishClaim(bus, topic, *claim);
    }
    std::vector<HoldChange> changes = agreement.TakeChanges();
    Report(changes);
    return changes;
  }

  const std::string topic;
  const std::unique_ptr<LeaseKeeper> keeper;  // Null without a store.
  Agreement agreement;

 private:
  void HearStore() {
    const std::chrono::nanoseconds active(ToNanoseconds(std::max(0.0, agreement.ActiveUntil())));
    LeaseKeeper::News news = keeper->Exchange(start_ + active);
    for (LeaseGrant& grant : news.grants) agreement.Granted(std::move(grant));
    for (const std::string& name : news.lost) agreement.Lost(name);
    if (news.orphans) {
      // An import may have any name, but only these can be claimed.
      std::erase_if(*news.orphans, [](const std::string& name) { return !IsValidName(name); });
      agreement.SetOrphans(*news.orphans);
    }
    if (!news.store_up) return;
    const bool up = *news.store_up;
    agreement.SetStoreUp(up);
    if (std::exchange(store_was_up_, up) == up) return;
    if (up) {
      Log(LogLevel::kInfo, "leases are kept again");
    } else {
      Log(LogLevel::kWarning, "no leases while the store is away: work goes on, and none is moved",
          {{"cause", news.problem}});
    }
  }

  void Report(const std::vector<HoldChange>& changes) {
    std::vector<std::string> others;
    for (const Claim* other : agreement.Others()) others.push_back(other->replica);
    if (others != others_) {
      others_ = std::move(others);
      replicas_.Set(static_cast<double>(others_.size() + 1));
      Log(LogLevel::kInfo, "replicas changed",
          {{"replica", agreement.replica()}, {"others", Join(others_, " ")}});
    }
    for (const HoldChange& change : changes) {
      Log(LogLevel::kInfo, "hold changed",
          {{"kind", kind_},
           {"name", change.name},
           {"hold", kHoldNames.at(static_cast<std::size_t>(change.hold))},
           {"fence", static_cast<double>(change.fence)}});
    }
    const Agreement::Counts& counts = agreement.counts();
    owned_.Set(static_cast<double>(counts.held));
    leased_.Set(static_cast<double>(counts.leased));
    RaiseTo(takeovers_, counts.takeovers);
    RaiseTo(leases_lost_, counts.leases_lost);
  }

  const std::string kind_;
  const Instant start_ = Now();
  bool was_connected_ = false;
  bool store_was_up_ = true;
  std::vector<std::string> others_;
  prometheus::Gauge& replicas_;
  prometheus::Gauge& owned_;
  prometheus::Gauge& leased_;
  prometheus::Counter& takeovers_;
  prometheus::Counter& leases_lost_;
};

Ownership::Ownership(Settings settings, Metrics& metrics)
    : state_(std::make_unique<State>(std::move(settings), metrics)) {}

Ownership::~Ownership() = default;

const std::string& Ownership::topic() const { return state_->topic; }

void Ownership::OnClaim(const BusMessage& message) {
  const std::string before = replica();
  state_->agreement.Hear(ParseClaim(message), state_->Seconds());
  if (replica() == before) return;
  Log(LogLevel::kWarning, "another replica has this one's name, so it takes a new one",
      {{"name", before}, {"replica", replica()}, {"remedy", "give each its own --replica"}});
}

std::vector<HoldChange> Ownership::Step(BusLink& bus) { return state_->Step(bus); }
void Ownership::Want(const std::string& name) { state_->agreement.Want(name); }
void Ownership::Forget(const std::string& name) { state_->agreement.Forget(name); }
void Ownership::Release(const std::string& name) { state_->agreement.Release(name); }
void Ownership::Doubt(const std::string& name) { state_->agreement.Doubt(name); }
void Ownership::SetDraining(bool draining) { state_->agreement.SetDraining(draining); }

void Ownership::Leave(BusLink& bus) {
  const Claim last = state_->agreement.Leave();
  // The others ask for the leases as soon as they hear.
  if (state_->keeper) state_->keeper->Finish();
  if (bus.connected()) PublishClaim(bus, topic(), last);
}

const std::string& Ownership::replica() const { return state_->agreement.replica(); }

bool Ownership::IsAlone() const { return state_->agreement.Others().empty(); }

bool Ownership::IsLeader() const {
  const std::vector<const Claim*> others = state_->agreement.Others();
  return others.empty() || replica() < others.front()->replica;
}

std::optional<std::string> Ownership::OtherOwner(const std::string& name) const {
  const Claim* holder = state_->agreement.OtherHolder(name);
  if (holder == nullptr) return std::nullopt;
  return holder->grpc_address;
}

}  // namespace evenphase
