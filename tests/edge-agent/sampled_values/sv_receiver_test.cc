#include "edge-agent/sampled_values/sv_receiver.h"

#include <gmock/gmock.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <random>
#include <set>
#include <string>
#include <vector>

#include "common/signal/samples.h"
#include "tests/support/files.h"

namespace evenphase {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;
using testing::Pair;

constexpr int kRate = 4000;
constexpr std::int64_t kStepNs = 250'000;
constexpr std::int64_t kSecondNs = 1'772'366'400'000'000'000;
// Just past the second in which the receiver only listens.
constexpr int kFirst = 4202;

std::string BigEndian(std::uint32_t value, std::size_t size) {
  std::string bytes;
  while (size-- > 0) bytes += static_cast<char>(value >> (8 * size));
  return bytes;
}

std::string Ber(char tag, const std::string& value) {
  return tag + BigEndian(value.size(), 1) + value;
}

// Ia holds `milliamperes`, which tells the samples apart.
std::string Frame(int count, int milliamperes, int synch = 2, const std::string& name = "MU",
                  int rate = kRate) {
  const std::string asdu = Ber('\x80', name) + Ber('\x82', BigEndian(count % rate, 2)) +
                           Ber('\x85', BigEndian(synch, 1)) +
                           Ber('\x87', BigEndian(milliamperes, 4) + std::string(60, '\0'));
  return std::string(12, '\2') + BigEndian(0x88BA4000, 4) + std::string(6, '\0') +
         Ber('\x60', Ber('\x80', "\1") + Ber('\xA2', Ber('\x30', asdu)));
}

class SvReceiverTest : public testing::Test {
 protected:
  void Send(const std::string& frame, std::int64_t ns) {
    receiver.Add({.link_type = 1, .time_unix_ns = kSecondNs + ns, .bytes = frame});
    Collect();
  }

  void SendRun(int first, int end, std::int64_t late_ns = 0, int synch = 2) {
    for (int i = first; i < end; ++i) Send(Frame(i, i, synch), i * kStepNs + late_ns);
  }

  void Collect() {
    for (RawBlock block; receiver.Take(block);) blocks.push_back(block);
  }

  // Each sample's Ia in mA, by its index.
  std::map<std::int64_t, std::int64_t> Finish() {
    receiver.Idle(2 * kSecondNs);
    Collect();
    std::map<std::int64_t, std::int64_t> samples;
    for (const RawBlock& block : blocks) {
      for (std::size_t row = 0; row < block.values.size() / kSvChannels; ++row)
        samples[block.first_index + row] = std::llround(1000 * block.values[row * kSvChannels]);
    }
    return samples;
  }

  static std::int64_t TrueTimeNs(const RawBlock& block) {
    return kSecondNs + std::llround(1000 * block.values[0]) * kStepNs;
  }

  std::map<std::string, std::int64_t> discarded;
  std::vector<RawBlock> blocks;
  SvReceiver receiver{
      {},
      {.note = [](const std::string&) {},
       .discarded = [this](std::string_view cause,
                           std::int64_t count) { discarded[std::string(cause)] += count; }}};
};

TEST_F(SvReceiverTest, WhatEitherOfTwoLossyNetworksBringsIsDeliveredOnceAndOnTime) {
  SendRun(0, 4300);
  std::mt19937 random(1);
  std::multimap<std::int64_t, int> arrivals;
  std::set<int> sent;
  for (int i = 4300; i < 13000; ++i) {
    for (const int slowest_steps : {4, 80}) {
      if (random() % 5 == 0) continue;
      arrivals.emplace((i + random() % slowest_steps) * kStepNs, i);
      sent.insert(i);
    }
  }
  for (const auto& [ns, i] : arrivals) Send(Frame(i, i), ns);
  std::set<int> received;
  for (const auto& [index, value] : Finish()) {
    ASSERT_EQ(value - index, kRate);
    if (value >= 4300) received.insert(static_cast<int>(value));
  }
  EXPECT_EQ(received, sent);
  EXPECT_THAT(discarded, ElementsAre(Pair("duplicate", arrivals.size() - sent.size())));
  for (const RawBlock& block : blocks) {
    ASSERT_EQ(block.first_time_unix_ns, TrueTimeNs(block));
    ASSERT_FALSE(block.restarted);
  }
}

TEST_F(SvReceiverTest, AFrameThatComesTooLateIsCounted) {
  SendRun(0, 4300);
  SendRun(4301, 4700);
  Send(Frame(4300, 4300), 4700 * kStepNs);
  SendRun(4700, 4800);
  EXPECT_EQ(Finish().size(), 4800 - kFirst - 1);
  EXPECT_THAT(discarded, ElementsAre(Pair("misplaced", 1)));
}

TEST_F(SvReceiverTest, ALossOfWholeSecondsSkipsThatManyIndexes) {
  SendRun(0, 4300);
  SendRun(4300 + 2 * kRate, 4400 + 2 * kRate);
  const auto samples = Finish();
  EXPECT_EQ(samples.upper_bound(299)->first, 300 + 2 * kRate);
  EXPECT_EQ(blocks.back().first_time_unix_ns, TrueTimeNs(blocks.back()));
}

TEST_F(SvReceiverTest, AStepOfTheSystemClockMovesTheDateByWholeSecondsAndLosesNothing) {
  SendRun(0, 4302);
  SendRun(4302, 4400, -6'700'000'000);
  EXPECT_EQ(Finish().size(), 4400 - kFirst);
  EXPECT_EQ(std::ranges::count(blocks, kQualityClockStep, &RawBlock::quality), 1);
  EXPECT_EQ(blocks.back().first_time_unix_ns, TrueTimeNs(blocks.back()) - 7'000'000'000);
}

TEST_F(SvReceiverTest, ASenderThatFindsItsClockRestartsAndIsDatedFromThenOn) {
  SendRun(0, 5000, 300'000'000, 0);
  SendRun(6200, 6300);
  Finish();
  const auto restart = std::ranges::find(blocks, true, &RawBlock::restarted);
  ASSERT_NE(restart, blocks.end());
  EXPECT_EQ(restart->first_time_unix_ns, kSecondNs + 6200 * kStepNs);
  EXPECT_EQ(blocks.front().first_time_unix_ns, std::nullopt);
}

TEST_F(SvReceiverTest, ASenderThatIsSetToAnotherRateIsNotReadOnAtTheOldOne) {
  SendRun(0, 2 * kRate);
  EXPECT_THAT(InputErrorOf([this] {
                for (int i = 2 * 4800; i < 5 * 4800; ++i)
                  Send(Frame(i, i, 2, "MU", 4800), i * std::int64_t{1'000'000'000} / 4800);
              }),
              HasSubstr("changed from 4000 to 4800 S/s"));
}

TEST_F(SvReceiverTest, TwoStreamsAreListed) {
  EXPECT_THAT(InputErrorOf([this] {
                for (int i = 0; i < kFirst; ++i) {
                  for (const char* name : {"A", "B"}) Send(Frame(i, i, 2, name), i * kStepNs);
                }
              }),
              HasSubstr("sv_stream: there are 2 streams: \"A\" (APPID 0x4000"));
}

}  // namespace
}  // namespace evenphase
