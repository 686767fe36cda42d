#include "services/compensation/server/network_forecast.h"

#include <utility>

#include "common/base/error.h"
#include "common/rpc/access.h"
#include "common/runtime/log.h"
#include "evenphase/v1/loadflow.grpc.pb.h"

namespace evenphase {
namespace {

// Each call costs several load flows, so not every window gets one.
constexpr double kLeastSecondsBetweenCalls = 0.5;
constexpr std::chrono::seconds kDeadline(2);
constexpr double kOldestAnswerSeconds = 3;

}  // namespace

NetworkForecast::NetworkForecast(Address loadflow, std::optional<std::string> keys,
                                 Metrics& metrics)
    : loadflow_(std::move(loadflow)),
      keys_(std::move(keys)),
      calls_(metrics.Counters("evenphase_compensation_loadflow_calls_total",
                              "Calls that asked what a filter does to its network, by result.")) {
  for (const char* result : {"answered", "failed"}) calls_[{{"result", result}}];
}

NetworkForecast::~NetworkForecast() {
  if (!thread_.joinable()) return;
  std::unique_lock lock(mutex_);
  stop_ = true;
  if (call_ != nullptr) call_->TryCancel();
  lock.unlock();
  changed_.notify_all();
  thread_.join();
}

v1::NetworkEffect NetworkForecast::Ask(const v1::PredictFilterRequest& request,
                                       const FilterPlan& plan, std::int64_t window_start_unix_ns) {
  // Not before, as the service must be the first to use gRPC.
  if (!thread_.joinable()) thread_ = std::thread(&NetworkForecast::Run, this);
  const std::scoped_lock lock(mutex_);
  Exchange& exchange = exchanges_[request.stream()];
  exchange.unsent = {request, plan, window_start_unix_ns, Now()};
  changed_.notify_all();
  if (exchange.sent && (!exchange.effect.has_flow() ||
                        (exchange.sent->plan == plan &&
                         SecondsSince(exchange.sent->asked) <= kOldestAnswerSeconds))) {
    return exchange.effect;
  }
  v1::NetworkEffect none;
  none.set_problem("the load-flow service has not yet answered for this plan and load");
  return none;
}

// The one that has waited longest, so that each gets its turn.
NetworkForecast::Exchange* NetworkForecast::NextDue() {
  Exchange* next = nullptr;
  for (auto& [stream, exchange] : exchanges_) {
    if (exchange.unsent && SecondsSince(exchange.last_call) >= kLeastSecondsBetweenCalls &&
        (next == nullptr || exchange.last_call < next->last_call)) {
      next = &exchange;
    }
  }
  return next;
}

void NetworkForecast::Run() {
  std::unique_ptr<v1::LoadFlowService::Stub> stub;
  std::unique_lock lock(mutex_);
  while (!stop_) {
    Exchange* exchange = NextDue();
    if (exchange == nullptr) {
      changed_.wait_for(lock, 2 * kLoopWait);
      continue;
    }
    Question question = std::exchange(exchange->unsent, std::nullopt).value_or(Question());
    exchange->last_call = Now();
    grpc::ClientContext context;
    context.set_deadline(std::chrono::system_clock::now() + kDeadline);
    call_ = &context;
    lock.unlock();
    v1::NetworkEffect effect;
    grpc::Status status;
    try {
      if (!stub) stub = v1::LoadFlowService::NewStub(OpenChannel(loadflow_, keys_));
      status = stub->PredictFilter(&context, question.request, effect.mutable_flow());
    } catch (const InputError& error) {
      status = {grpc::StatusCode::UNAVAILABLE, error.what()};
    }
    if (status.ok()) {
      effect.set_window_start_time_unix_ns(question.window_start_unix_ns);
    } else {
      const bool is_away = status.error_code() == grpc::StatusCode::UNAVAILABLE ||
                           status.error_code() == grpc::StatusCode::DEADLINE_EXCEEDED;
      effect.clear_flow();
      effect.set_problem("the load-flow service at " + loadflow_.Text() +
                         (is_away ? " is away: " : " has no answer: ") + status.error_message());
    }
    calls_[{{"result", status.ok() ? "answered" : "failed"}}].Increment();
    lock.lock();
    call_ = nullptr;
    if (!status.ok() && !stop_ && exchange->effect.problem().empty()) {
      Log(LogLevel::kWarning, "no effect on the network is known, and the compensator goes on",
          {{"stream", question.request.stream()}, {"cause", effect.problem()}});
    }
    exchange->sent = std::move(question);
    exchange->effect = std::move(effect);
  }
}

}  // namespace evenphase
