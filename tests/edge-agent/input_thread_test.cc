#include "edge-agent/input_thread.h"

#include <gmock/gmock.h>

#include <atomic>
#include <future>
#include <mutex>

#include "common/runtime/clock.h"

namespace evenphase {
namespace {

// What the agent has sent back to the device.
struct Received {
  std::mutex mutex;
  std::vector<std::uint64_t> setpoints;  // 0 for none.
  std::optional<PhaseValues> amperes;
  std::atomic<std::uint32_t> quality = 0;  // Of the samples to come.
};

// Repeats one instant.
class SteadyInput : public LiveInput {
 public:
  explicit SteadyInput(Received& received) : received_(received) {}

  bool Read(RawBlock& block, std::chrono::milliseconds /*timeout*/) override {
    block = {.format = format_,
             .first_index = index_++,
             .quality = received_.quality,
             .values = {200, -100, -100, 0, 9, 0}};
    return true;
  }
  bool HasWayBack() const override { return true; }
  void SendSetpoint(const std::optional<DeviceSetpoint>& setpoint) override {
    const std::scoped_lock lock(received_.mutex);
    received_.setpoints.push_back(setpoint ? setpoint->number : 0);
  }
  void SendReferences(std::int64_t /*first_index*/, std::span<const PhaseValues> amperes) override {
    const std::scoped_lock lock(received_.mutex);
    // The top of the ramp.
    if (amperes.front()[1] > received_.amperes.value_or(PhaseValues{})[1])
      received_.amperes = amperes.front();
  }

 private:
  Received& received_;
  std::shared_ptr<InputFormat> format_ = std::make_shared<InputFormat>(
      InputFormat{{{"va"}, {"vb"}, {"vc"}, {"ia"}, {"ib"}, {"ic"}}, 6400});
  std::int64_t index_ = 0;
};

bool Await(InputThread& input, const std::function<bool(const InputNews&)>& condition) {
  for (const Instant start = Now(); SecondsSince(start) < 60; std::this_thread::yield()) {
    if (condition(input.Take())) return true;
  }
  return false;
}

TEST(InputThreadTest, SendsSetpointsAndReferencesInTheDevicesOwnPhases) {
  Received received;
  InputThread input(
      "main", {.options = {.nominal_frequency_hz = 50, .rotation = "acb"}},
      [&](const auto&, const auto&) { return std::make_unique<SteadyInput>(received); });
  const auto await_setpoints = [&](std::size_t count) {
    return Await(input, [&](const InputNews&) {
      const std::scoped_lock lock(received.mutex);
      return received.setpoints.size() == count &&
             received.amperes.value_or(PhaseValues{})[1] > 7.49;
    });
  };
  const std::int64_t now = NowUnixNs();
  const std::int64_t later = now + ToNanoseconds(600);
  input.SetSetpoint(Setpoint{.number = 7, .issue_unix_ns = now, .expiry_unix_ns = later});
  ASSERT_TRUE(await_setpoints(1));
  input.SetSetpoint(Setpoint{.number = 8, .issue_unix_ns = now - 1, .expiry_unix_ns = now});
  ASSERT_TRUE(await_setpoints(2));
  input.SetSetpoint(Setpoint{.number = 9, .issue_unix_ns = now + 1, .expiry_unix_ns = later});
  ASSERT_TRUE(await_setpoints(3));
  input.Stop();
  ASSERT_TRUE(await_setpoints(4));  // On a busy machine, Stop does not wait that long.
  EXPECT_THAT(received.setpoints, testing::ElementsAre(7, 0, 9, 0));
  // The source takes -900 W at 60000 V^2, which is -0.015 S, and the filter gives the rest.
  EXPECT_THAT(received.amperes.value_or(PhaseValues{}),
              testing::Pointwise(testing::DoubleNear(1e-12), PhaseValues{3, 7.5, -1.5}));
}

TEST(InputThreadTest, FirmwareHasItsSetpointOnlyWhileTheSamplesAreGood) {
  Received received;
  received.quality = kQualitySuspect;
  InputThread input(
      "main",
      {.dsp = DspSettings(), .options = {.nominal_frequency_hz = 50}, .follow_clock = false},
      [&](const auto&, const auto&) { return std::make_unique<SteadyInput>(received); });
  const auto sent = [&] {
    const std::scoped_lock lock(received.mutex);
    return received.setpoints;
  };
  const std::int64_t now = NowUnixNs();
  input.SetSetpoint(Setpoint{7, now, now + ToNanoseconds(600)});
  input.Take();
  std::size_t frames = 0;
  ASSERT_TRUE(
      Await(input, [&](const InputNews& news) { return (frames += news.frames.size()) > 9; }));
  EXPECT_THAT(sent(), testing::IsEmpty());
  received.quality = 0;
  ASSERT_TRUE(Await(input, [&](const InputNews&) { return !sent().empty(); }));
  received.quality = kQualitySuspect;
  ASSERT_TRUE(Await(input, [&](const InputNews&) { return sent().size() > 1; }));
  EXPECT_THAT(sent(), testing::ElementsAre(7, 0));
}

TEST(InputThreadTest, StopsThoughOpeningNeverReturns) {
  const auto attempts = std::make_shared<std::atomic<int>>(0);
  std::promise<void> release;
  const std::shared_future<void> released = release.get_future();
  InputThread input("main", {},
                    [=](const auto&, const InputHooks& hooks) -> std::unique_ptr<LiveInput> {
                      hooks.discarded("crc", 2);
                      if (++*attempts == 2) released.wait();
                      throw std::runtime_error("absent");
                    });
  std::int64_t failures = 0;
  std::int64_t discarded = 0;
  ASSERT_TRUE(Await(input, [&](InputNews news) {
    failures += news.failures;
    return (discarded += news.discarded["crc"]) == 4;
  }));
  input.Stop();
  EXPECT_EQ(failures, 1);
  // The thread that was left behind holds the other reference until it ends.
  EXPECT_EQ(attempts.use_count(), 2);
  release.set_value();
  EXPECT_TRUE(Await(input, [&](const InputNews&) { return attempts.use_count() == 1; }));
}

}  // namespace
}  // namespace evenphase
