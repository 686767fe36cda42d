#include "edge-agent/input_thread.h"

#include <algorithm>
#include <atomic>
#include <condition_variable>
#include <mutex>
#include <set>
#include <utility>

#include "common/runtime/clock.h"
#include "common/runtime/log.h"
#include "edge-agent/device_drive.h"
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
         Opener open, const FilterSettings& filter)
      : shared_(std::move(shared)),
        name_(std::move(name)),
        settings_(settings),
        filter_(filter),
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
    drive_.reset();
    input_ = std::move(input);
    if (!input_ || !input_->HasWayBack()) return;
    drive_.emplace(*input_, filter_,
                   settings_.dsp && settings_.dsp->send == DspSettings::Send::kSetpoints);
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
    if (drive_) drive_->Stop();
  }

  void Push(const RawBlock& block) {
    if (drive_ && block.restarted) drive_->NoteRestart();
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
    const std::optional<Setpoint> setpoint = shared_->setpoint;
    lock.unlock();
    if (drive_) drive_->Follow(setpoint);
  }

  void SendReferences(const MarkedSamples& samples, const Conditioner& conditioner) {
    if (drive_) drive_->OnSamples(samples, conditioner);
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
  FilterSettings filter_;
  Opener open_;
  InputHooks hooks_;
  LiveStream stream_;
  std::unique_ptr<LiveInput> input_;
  std::optional<DeviceDrive> drive_;  // Of this input.
  milliseconds retry_ = kFirstRetry;
  std::int64_t lost_samples_ = 0;
  std::set<std::string> notes_;
  std::string last_failure_;
};

InputThread::InputThread(const std::string& stream, const LiveSettings& settings,
                         const Opener& open, const FilterSettings& filter)
    : shared_(std::make_shared<Shared>()),
      thread_(&Reader::Run, std::make_unique<Reader>(shared_, stream, settings, open, filter)) {}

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
