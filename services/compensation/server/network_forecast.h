#pragma once

#include <condition_variable>
#include <cstdint>
#include <map>
#include <mutex>
#include <optional>
#include <string>
#include <thread>

#include "common/filter/filter_plan.h"
#include "common/runtime/clock.h"
#include "common/runtime/metrics.h"
#include "common/site/address.h"
#include "evenphase/v1/compensation.pb.h"

namespace grpc {
class ClientContext;
}

namespace evenphase {

// Asks the load-flow service what each filter does to its network, on a thread of its own.
class NetworkForecast {
 public:
  // `keys` is the folder of this service's certificate, and asks for TLS.
  NetworkForecast(Address loadflow, std::optional<std::string> keys, Metrics& metrics);
  NetworkForecast(const NetworkForecast&) = delete;
  NetworkForecast& operator=(const NetworkForecast&) = delete;
  ~NetworkForecast();

  // Hands in the newest question, and gives the newest answer if that is recent and of the same
  // plan. It never waits.
  v1::NetworkEffect Ask(const v1::PredictFilterRequest& request, const FilterPlan& plan,
                        std::int64_t window_start_unix_ns);

 private:
  struct Question {
    v1::PredictFilterRequest request;
    FilterPlan plan;
    std::int64_t window_start_unix_ns = 0;
    Instant asked;
  };
  struct Exchange {
    std::optional<Question> unsent;
    std::optional<Question> sent;  // The last one that has its answer or its problem.
    v1::NetworkEffect effect;
    Instant last_call;
  };

  void Run();
  // Needs the lock. Null if no call is due.
  Exchange* NextDue();

  Address loadflow_;
  std::optional<std::string> keys_;
  CounterFamily calls_;
  std::mutex mutex_;
  std::condition_variable changed_;
  std::map<std::string, Exchange> exchanges_;
  grpc::ClientContext* call_ = nullptr;  // Under way.
  bool stop_ = false;
  std::thread thread_;
};

}  // namespace evenphase
