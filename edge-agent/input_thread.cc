#include "edge-agent/input_thread.h"

#include <algorithm>
#include <atomic>
#include <condition_variable>
#include <mutex>
#include <set>
#include <utility>

#include "common/runtime/clock.h"
#include "common/runtime/log.h"
#include "edge-agent/live/live_stream.h"

namespace evenphase {
namespace {

using std::chrono::milliseconds;

constexpr milliseconds kReadWait(10);  // Also the longest that a setpoint waits.
constexpr milliseconds kFlushAfter(200);
constexpr milliseconds kSilentAfter(5000);
constexpr milliseconds kFirstRetry(100);
constexpr milliseconds kLongestRetry(2000);
constexpr milliseconds kStopWait(300);
// About 3 MB. Beyond it the input is not read, and itself reports what that loses.
constexpr std::size_t kMostQueuedSamples = 65536;

// A pause between the readings of the two clocks would look like a step.
Arrival ArrivalNow() {
  while (true) {
    const Instant before = Now();
    const std::int64_t unix_ns = NowUnixNs();
    if (Now() - before < milliseconds(1))
      return {std::chrono::nanoseconds(before.time_since_epoch()).count(), unix_ns};
  }
}

}  // namespace

// All that the thread touches of the agent, so that it can outlive it.
struct InputThread::Shared {
  std::mutex mutex;
  std::condition_variable changed;
  InputNews news;
  std::size_t queued_samples = 0;
  std::optional<Setpoint> setpoint;
  LiveInput* input = nullptr;
  std::atomic<bool> stop = false;
  bool stopped = false;
};

class InputThread::Reader {
 public:
  Reader(std::shared_ptr<Shared> shared, std::string name, const LiveSettings& settings,
         Opener open)
      : shared_(std::move(shared)),
        name_(std::move(name)),
        settings_(settings),
        open_(std::move(open)),
        hooks_{.note = [this](const std::string& note) { Note(note); },
               .discarded =
                   [this](std::string_view cause, std::int64_t count) {
                     const std::scoped_lock lock(shared_->mutex);
                     shared_->news.discarded[std::string(cause)] += count;
                   }},
        stream_(settings, {.frame = [this](SampleBlock frame) { Queue(std::move(frame)); },
                           .note = hooks_.note,
                           .conditioned = std::bind_front(&Reader::SendReferences, this)}) {}

  void Run() {
    while (!shared_->stop) {
      try {
        Attach(open_(settings_, hooks_));
        ReadAll();
      } catch (const std::exception& error) {
        Fail(error.what());
      }
      Attach(nullptr);
      stream_.End();
      std::unique_lock lock(shared_->mutex);
      shared_->changed.wait_for(lock, retry_, [this] { return shared_->stop.load(); });
      retry_ = std::min(2 * retry_, kLongestRetry);
    }
    const std::scoped_lock lock(shared_->mutex);
    shared_->stopped = true;
    shared_->changed.notify_all();
  }

 private:
  void Attach(std::unique_ptr<LiveInput> input) {
    {
      const std::scoped_lock lock(shared_->mutex);
      shared_->input = input.get();
      shared_->news.connected = false;
    }
    input_ = std::move(input);
    sent_.reset();
  }

  void ReadAll() {
    Instant last_block = Now();
    for (RawBlock block; !shared_->stop;) {
      PassSetpoint();
      if (input_->Read(block, kReadWait)) {
        Push(block);
        last_block = Now();
      } else if (Now() - last_block > kSilentAfter) {
        throw InputError({.field = settings_.InputName(),
                          .cause = "no samples have come for 5 s",
                          .remedy = "check the device and its connection"});
      } else if (Now() - last_block > kFlushAfter) {
        stream_.Flush();
      }
    }
    // The device need not wait for the setpoint to expire.
    if (sent_) input_->SendSetpoint(std::nullopt);
  }

  void Push(const RawBlock& block) {
    stream_.Push(block, ArrivalNow());
    retry_ = kFirstRetry;
    std::unique_lock lock(shared_->mutex);
    InputNews& news = shared_->news;
    news.lost_samples +=
        stream_.lost_samples() - std::exchange(lost_samples_, stream_.lost_samples());
    news.rate_error = stream_.RateError();
    if (std::exchange(news.connected, true) || shared_->stop) return;
    lock.unlock();
    last_failure_.clear();
    Log(LogLevel::kInfo, "input started",
        {{"stream", name_}, {"rate_hz", block.format->sample_rate_hz}});
  }

  void Queue(SampleBlock frame) {
    std::unique_lock lock(shared_->mutex);
    shared_->changed.wait(
        lock, [this] { return shared_->queued_samples < kMostQueuedSamples || shared_->stop; });
    shared_->queued_samples += frame.samples.size();
    shared_->news.frames.push_back(std::move(frame));
  }

  void PassSetpoint() {
    std::unique_lock lock(shared_->mutex);
    std::optional<Setpoint> setpoint = shared_->setpoint;
    lock.unlock();
    const std::int64_t left_ns = setpoint ? setpoint->expiry_unix_ns - NowUnixNs() : 0;
    if (!setpoint || left_ns <= 0) {
      if (std::exchange(sent_, std::nullopt)) input_->SendSetpoint(std::nullopt);
    } else if (!sent_ || sent_->issue_unix_ns != setpoint->issue_unix_ns) {
      sent_ = setpoint;
      input_->SendSetpoint(
          DeviceSetpoint{setpoint->number, setpoint->law, static_cast<double>(left_ns) / 1e9});
    }
  }

  void SendReferences(const MarkedSamples& samples, const Conditioner& conditioner) {
    if (!sent_ || std::ranges::count(conditioner.format().present, false) > 0) return;
    std::vector<PhaseValues> amperes;
    amperes.reserve(samples.samples.size());
    for (const Sample& sample : samples.samples) {
      amperes.push_back(
          FilterReference(sent_->law, Voltages(sample), Currents(sample)).value_or(PhaseValues{}));
      if (conditioner.exchanges_phases()) std::swap(amperes.back()[1], amperes.back()[2]);
    }
    input_->SendReferences(samples.first_index, amperes);
  }

  // Each new attempt would say the same again.
  void Note(const std::string& note) {
    constexpr std::size_t kMostRemembered = 100;
    if (notes_.size() == kMostRemembered) notes_.clear();
    if (!shared_->stop && notes_.insert(note).second)
      Log(LogLevel::kInfo, "input", {{"stream", name_}, {"note", note}});
  }

  void Fail(const std::string& cause) {
    if (shared_->stop) return;
    if (std::exchange(last_failure_, cause) != cause)
      Log(LogLevel::kWarning, "input failed: trying again", {{"stream", name_}, {"cause", cause}});
    const std::scoped_lock lock(shared_->mutex);
    ++shared_->news.failures;
  }

  std::shared_ptr<Shared> shared_;
  std::string name_;
  LiveSettings settings_;
  Opener open_;
  InputHooks hooks_;
  LiveStream stream_;
  std::unique_ptr<LiveInput> input_;
  std::optional<Setpoint> sent_;  // To this input.
  milliseconds retry_ = kFirstRetry;
  std::int64_t lost_samples_ = 0;
  std::set<std::string> notes_;
  std::string last_failure_;
};

InputThread::InputThread(const std::string& stream, const LiveSettings& settings,
                         const Opener& open)
    : shared_(std::make_shared<Shared>()),
      thread_(&Reader::Run, std::make_unique<Reader>(shared_, stream, settings, open)) {}

InputNews InputThread::Take() {
  const std::scoped_lock lock(shared_->mutex);
  InputNews& news = shared_->news;
  shared_->queued_samples = 0;
  shared_->changed.notify_all();
  return std::exchange(news, {.connected = news.connected, .rate_error = news.rate_error});
}

void InputThread::SetSetpoint(const std::optional<Setpoint>& setpoint) {
  const std::scoped_lock lock(shared_->mutex);
  shared_->setpoint = setpoint;
}

void InputThread::Stop() {
  if (!thread_.joinable()) return;
  std::unique_lock lock(shared_->mutex);
  shared_->stop = true;
  if (shared_->input != nullptr) shared_->input->Interrupt();
  shared_->changed.notify_all();
  const bool stopped =
      shared_->changed.wait_for(lock, kStopWait, [this] { return shared_->stopped; });
  lock.unlock();
  if (stopped) {
    thread_.join();
  } else {
    thread_.detach();
  }
}

}  // namespace evenphase
