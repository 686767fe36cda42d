#include <fcntl.h>
#include <gmock/gmock.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cstdlib>
#include <map>
#include <random>

#include "common/signal/samples.h"
#include "edge-agent/dsp/dsp_input.h"
#include "edge-agent/dsp/frame_order.h"
#include "edge-agent/dsp/serial_line.h"
#include "tests/support/files.h"

namespace evenphase {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;
using testing::Pair;
using Octets = std::vector<unsigned char>;
using Verdict = FrameOrder::Verdict;

constexpr EvpStream kStream = {kEvpAll, 12, 6400, 1, 409'600, 20'480};

struct Frame {
  EvpSamples head = {};
  std::vector<std::int32_t> counts;

  std::vector<std::int64_t> Fields() const {
    const EvpStream& s = head.stream;
    return {head.run, head.counter, head.flags, head.instants,      s.channels,
            s.bits,   s.clock_hz,   s.divisor,  s.range_millivolts, s.range_milliamperes};
  }
  bool operator==(const Frame& other) const {
    return Fields() == other.Fields() && counts == other.counts;
  }
};

struct Command {
  EvpCommand head = {};
  std::vector<std::int16_t> counts;
};

Frame MakeFrame(std::uint32_t run, std::uint32_t counter, std::int32_t count = 7) {
  return {{run, counter, 0, 32, kStream}, std::vector<std::int32_t>(192, count)};
}

std::int32_t RandomCount(std::mt19937& random, unsigned bits) {
  const auto half = static_cast<std::int32_t>(1U << (bits - 1));
  return std::uniform_int_distribution(-half, half - 1)(random);
}

// A third are full of zeros and a third have none, which are the two extremes of stuffing.
Frame RandomFrame(std::mt19937& random) {
  const auto word = [&] { return static_cast<std::uint32_t>(random()); };
  const EvpStream stream = {1 + word() % 63, 8 + word() % 17, word() | 1U,
                            word() | 1U,     word() | 1U,     word() | 1U};
  const unsigned channels = EvpChannelCount(stream.channels);
  const unsigned most = std::min(255U, 990 * 8 / (stream.bits * channels));
  Frame frame;
  frame.head = {word(), word(), word() % 4, word() % 4 == 0 ? most : 1 + word() % most, stream};
  const unsigned kind = word() % 3;
  for (unsigned i = 0; i < frame.head.instants * channels; ++i) {
    const std::int32_t any = RandomCount(random, stream.bits);
    frame.counts.push_back(kind == 0 ? any : -static_cast<std::int32_t>(kind == 1));
  }
  return frame;
}

Octets Encode(const Frame& frame) {
  Octets line(EvpLineOctets(&frame.head));
  line.resize(EvpEncodeSamples(&frame.head, frame.counts.data(), line.data(), line.size()));
  return line;
}

void Append(Octets& line, const Octets& more) { line.insert(line.end(), more.begin(), more.end()); }

struct Received {
  std::vector<Frame> frames;
  std::vector<Command> commands;
  int damaged = 0;
};

Received Decode(const Octets& line) {
  Received received;
  EvpReceiver receiver = {};
  for (const unsigned char octet : line) {
    const EvpArrival arrival = EvpReceive(&receiver, octet);
    received.damaged += arrival == kEvpDamaged ? 1 : 0;
    if (arrival == kEvpGotSamples) {
      Frame& frame = received.frames.emplace_back();
      frame.counts.resize(kEvpMostCounts);
      EXPECT_TRUE(EvpDecodeSamples(&receiver, &frame.head, frame.counts.data(), kEvpMostCounts));
      frame.counts.resize(std::size_t{frame.head.instants} *
                          EvpChannelCount(frame.head.stream.channels));
    } else if (arrival == kEvpGotCommand) {
      Command& command = received.commands.emplace_back();
      command.counts.resize(384);
      EXPECT_TRUE(EvpDecodeCommand(&receiver, &command.head, command.counts.data(), 384));
      command.counts.resize(std::size_t{command.head.instants} * 3);
    }
  }
  return received;
}

// The check value of CRC-32/ISCSI in the catalogue of CRC RevEng, and two of RFC 3720, B.4.
TEST(DspCodecTest, CrcHasItsPublishedValues) {
  const Octets digits = {'1', '2', '3', '4', '5', '6', '7', '8', '9'};
  EXPECT_EQ(EvpCrc(digits.data(), digits.size()), 0xE3069283);
  EXPECT_EQ(EvpCrc(Octets(32, 0).data(), 32), 0x8A9136AA);
  EXPECT_EQ(EvpCrc(Octets(32, 0xFF).data(), 32), 0x62A8AB43);
}

TEST(DspCodecTest, AnyFrameComesBackAndKeepsToItsRoom) {
  std::mt19937 random(1);
  for (int trial = 0; trial < 2000; ++trial) {
    const Frame frame = RandomFrame(random);
    const std::size_t room = EvpLineOctets(&frame.head);
    ASSERT_LE(room, kEvpMostLineOctets);
    Octets line(room + 1, 0xAA);
    ASSERT_EQ(EvpEncodeSamples(&frame.head, frame.counts.data(), line.data(), room - 1), 0);
    const std::size_t size = EvpEncodeSamples(&frame.head, frame.counts.data(), line.data(), room);
    ASSERT_EQ(line[room], 0xAA);
    line.resize(size);
    ASSERT_EQ(std::ranges::count(line, 0), 2);
    ASSERT_THAT(Decode(line).frames, ElementsAre(frame)) << "trial " << trial;
  }
}

TEST(DspCodecTest, AnyCommandComesBack) {
  std::mt19937 random(2);
  const auto word = [&] { return static_cast<std::uint32_t>(random()); };
  const auto fields = [](const EvpCommand& c) {
    return std::vector{c.run,      c.counter,          c.life, c.strategy, c.idle_below_millivolts,
                       c.instants, c.step_microamperes};
  };
  for (unsigned instants = 0; instants <= kEvpMostReferences; ++instants) {
    const EvpCommand head = {word(), word(), word() / 2, 1 + word() % 2, instants, word(), word()};
    std::vector<std::int16_t> counts(std::size_t{instants} * 3);
    for (std::int16_t& count : counts) count = static_cast<std::int16_t>(word());
    Octets line(kEvpMostLineOctets);
    line.resize(EvpEncodeCommand(&head, counts.data(), line.data(), line.size()));
    const std::vector<Command> commands = Decode(line).commands;
    ASSERT_EQ(commands.size(), 1);
    ASSERT_EQ(fields(commands[0].head), fields(head));
    ASSERT_EQ(commands[0].counts, counts);
  }
}

TEST(DspCodecTest, NoGarbageCostsTheFrameBehindIt) {
  std::mt19937 random(3);
  Octets line;
  std::vector<Frame> frames;
  for (int trial = 0; trial < 600; ++trial) {
    Octets garbage = Encode(RandomFrame(random));
    if (trial % 3 == 0) {  // A true start, which promises more than comes.
      garbage.resize(1 + random() % (garbage.size() - 3));
    } else {  // Noise, or noise without a zero, and perhaps longer than any frame.
      garbage.resize(random() % 3000);
      for (unsigned char& octet : garbage) octet = trial % 3 == 1 ? random() : 1 + random() % 255;
    }
    Append(line, garbage);
    Append(line, Encode(frames.emplace_back(RandomFrame(random))));
  }
  EXPECT_TRUE(Decode(line).frames == frames);
}

TEST(DspCodecTest, EveryWrongBitAndLostOctetIsNoticed) {
  std::mt19937 random(4);
  Frame frame = MakeFrame(1, 2);
  for (std::int32_t& count : frame.counts) count = RandomCount(random, 12);
  const Octets line = Encode(frame);
  for (std::size_t at = 1; at + 1 < line.size(); ++at) {
    for (unsigned bit = 0; bit <= 8; ++bit) {
      Octets wrong = line;
      if (bit < 8) wrong[at] ^= 1U << bit;
      if (bit == 8) wrong.erase(wrong.begin() + at);
      const Received received = Decode(wrong);
      ASSERT_TRUE(received.frames.empty() && received.damaged > 0) << at << ", " << bit;
    }
  }
}

TEST(DspCodecTest, LimitsAndFlagsACountBeyondItsBits) {
  Frame frame = MakeFrame(1, 0);
  frame.counts[0] = 2048;
  frame.counts[1] = -70000;
  const Frame limited = Decode(Encode(frame)).frames.at(0);
  EXPECT_EQ(limited.head.flags, kEvpClipped);
  EXPECT_THAT(std::span(limited.counts).first(3), ElementsAre(2047, -2048, 7));
}

TEST(DspCodecTest, RefusesWhatDoesNotFit) {
  const std::vector<EvpSamples> heads = {{1, 0, 4, 1, kStream},
                                         {1, 0, 0, 0, kStream},
                                         {1, 0, 0, 111, kStream},
                                         {1, 0, 0, 256, {1, 8, 1, 1, 1, 1}},
                                         {1, 0, 0, 1, {0, 8, 1, 1, 1, 1}},
                                         {1, 0, 0, 1, {64, 8, 1, 1, 1, 1}},
                                         {1, 0, 0, 1, {1, 7, 1, 1, 1, 1}},
                                         {1, 0, 0, 1, {1, 25, 1, 1, 1, 1}},
                                         {1, 0, 0, 1, {1, 8, 0, 1, 1, 1}},
                                         {1, 0, 0, 1, {1, 8, 1, 0, 1, 1}},
                                         {1, 0, 0, 1, {kEvpVc, 8, 1, 1, 0, 1}},
                                         {1, 0, 0, 1, {kEvpIa, 8, 1, 1, 1, 0}}};
  for (const EvpSamples& head : heads) {
    EXPECT_THAT(Encode({head, std::vector<std::int32_t>(2000)}), IsEmpty()) << &head - heads.data();
  }
  Frame frame = MakeFrame(1, 0);
  EvpReceiver receiver = {};
  for (const unsigned char octet : Encode(frame)) EvpReceive(&receiver, octet);
  EXPECT_FALSE(EvpDecodeSamples(&receiver, &frame.head, frame.counts.data(), 191));
  EXPECT_TRUE(EvpDecodeSamples(&receiver, &frame.head, frame.counts.data(), 192));
  EvpCommand command = {};
  EXPECT_FALSE(EvpDecodeCommand(&receiver, &command, nullptr, 0));
}

TEST(DspGateTest, HoldsACommandForItsLifeAcrossTheWrapAndNeverAgain) {
  EvpGate gate = {};
  EXPECT_FALSE(EvpInForce(&gate, 0));
  const EvpCommand command = {.run = 5, .counter = 0xFFFFFFF0, .life = 100};
  EXPECT_TRUE(EvpOffer(&gate, &command, 5, 0xFFFFFFFA));
  EXPECT_TRUE(EvpInForce(&gate, 83));
  EXPECT_FALSE(EvpInForce(&gate, 84));
  EXPECT_FALSE(EvpInForce(&gate, 0xFFFFFFFA));
}

TEST(DspGateTest, RefusesWhatIsLateEarlyOlderOrForAnotherRun) {
  EvpGate gate = {};
  const auto offer = [&](std::uint32_t run, std::uint32_t counter, std::uint32_t life) {
    const EvpCommand command = {.run = run, .counter = counter, .life = life};
    return EvpOffer(&gate, &command, 5, 1000);
  };
  EXPECT_FALSE(offer(5, 900, 100));
  EXPECT_TRUE(offer(5, 900, 101));
  EXPECT_FALSE(offer(4, 950, 500));
  EXPECT_FALSE(offer(5, 1001, 500));
  EXPECT_FALSE(offer(5, 899, 500));
  EXPECT_EQ(gate.command.life, 101);
  EXPECT_FALSE(offer(5, 950, 0));
  EXPECT_FALSE(EvpInForce(&gate, 1000));
}

TEST(DspOrderTest, TellsWrapLossRepeatAndRestartApart) {
  struct Step {
    std::uint32_t run;
    std::uint32_t counter;
    std::int32_t count;
    Verdict verdict;
    std::int64_t end_index;
  };
  const std::vector<Step> steps = {
      {1, 0xFFFFFFC0, 1, Verdict::kFirst, 32},
      {1, 0xFFFFFFE0, 2, Verdict::kNext, 64},
      {1, 0, 3, Verdict::kNext, 96},
      {1, 0, 3, Verdict::kRepeated, 96},
      {1, 0xFFFFFFE0, 2, Verdict::kRepeated, 96},
      {1, 96, 4, Verdict::kAfterLoss, 192},
      {1, 64, 5, Verdict::kRepeated, 192},           // Too late for its place.
      {2, 128, 6, Verdict::kRestarted, 224},         // The counter happens to fit.
      {2, 128, 7, Verdict::kRestarted, 256},         // The same run, with other samples.
      {2, 0xFFFFFFD0, 7, Verdict::kRestarted, 288},  // The same run, from further back.
      {2, 16, 8, Verdict::kAfterLoss, 352},          // The wrap is in the lost frame.
      {2, 32, 8, Verdict::kRestarted, 384}};         // It overlaps the last.
  FrameOrder order;
  for (const Step& step : steps) {
    const Frame frame = MakeFrame(step.run, step.counter, step.count);
    EXPECT_EQ(order.Place(frame.head, frame.counts), step.verdict) << &step - steps.data();
    EXPECT_EQ(order.end_index(), step.end_index) << &step - steps.data();
  }
  EXPECT_EQ(order.CounterAt(351), std::nullopt);
  EXPECT_EQ(order.CounterAt(352), 32);
  EXPECT_EQ(order.CounterAt(384), std::nullopt);
}

TEST(DspSettingsTest, ReadsItsKeysAndNamesAWrongOne) {
  const auto read = [](const std::string& text) {
    return ReadDspSettings(ConfigTable::Parse(text, "/etc/site.toml"));
  };
  const DspSettings settings =
      read("device = 'in'\nreturn_device = '/run/out'\nsend = 'references'\nexpiry_s = 2");
  EXPECT_EQ(settings.device, "/etc/in");
  EXPECT_EQ(settings.return_device, "/run/out");
  EXPECT_EQ(settings.send, DspSettings::Send::kReferences);
  EXPECT_EQ(settings.expiry_seconds, 2);
  EXPECT_THAT(InputErrorOf([&] { read("device = ''"); }), HasSubstr("empty"));
  EXPECT_THAT(InputErrorOf([&] { read("device = 'x'\nbaud = 0"); }), HasSubstr(":2: baud"));
}

TEST(DspLineTest, APortMustComeCloseToItsSpeed) {
  EXPECT_EQ(InputErrorOf([] { RequireBaud("port", 921600, 923077); }), "no error");
  EXPECT_THAT(InputErrorOf([] { RequireBaud("port", 921600, 115200); }),
              HasSubstr("cannot run at 921600 baud, and chose 115200"));
}

// More than the far end takes in before it reads, so that a flush would find some on their way.
TEST(DspLineTest, WhatIsWrittenLastOutlivesTheClosingOfThePort) {
  const int board = posix_openpt(O_RDWR | O_NOCTTY);
  std::array<char, 64> name = {};
  ASSERT_EQ(unlockpt(board), 0);
  ASSERT_EQ(ptsname_r(board, name.data(), name.size()), 0);
  Octets line(6000, 0x55);
  ASSERT_TRUE(SerialLine({.device = name.data(), .baud = 921600}).Write(line));
  ssize_t received = 0;
  for (ssize_t size = 0; (size = read(board, line.data(), line.size())) > 0;) received += size;
  close(board);
  EXPECT_EQ(received, 6000);
}

// The test is the board, at the far end of two pipes.
class DspInputTest : public testing::Test {
 protected:
  void SetUp() override {
    settings = {.device = folder.Path("in"), .return_device = folder.Path("out")};
    ASSERT_EQ(mkfifo(settings.device.c_str(), 0600), 0);
    ASSERT_EQ(mkfifo(settings.return_device->c_str(), 0600), 0);
    to_agent = open(settings.device.c_str(), O_RDWR);
    from_agent = open(settings.return_device->c_str(), O_RDONLY | O_NONBLOCK);
  }
  void TearDown() override {
    close(to_agent);
    close(from_agent);
  }

  void Open() {
    input = OpenDspInput(settings, {[&](const std::string& note) { notes.push_back(note); },
                                    [&](std::string_view cause, std::int64_t count) {
                                      discarded[std::string(cause)] += count;
                                    }});
  }
  void Put(const Octets& line) const {
    ASSERT_EQ(write(to_agent, line.data(), line.size()), std::ssize(line));
  }
  bool Pass(const Octets& line) {
    Put(line);
    return input->Read(block, std::chrono::milliseconds(0));
  }
  std::vector<Command> Commands() const {
    Octets line(65536);
    line.resize(std::max<ssize_t>(0, read(from_agent, line.data(), line.size())));
    return Decode(line).commands;
  }

  ScratchFolder folder;
  DspSettings settings;
  int to_agent = -1;
  int from_agent = -1;
  std::vector<std::string> notes;
  std::map<std::string, std::int64_t> discarded;
  std::unique_ptr<LiveInput> input;
  RawBlock block;
};

TEST_F(DspInputTest, JoinsInMidFrameAndScalesTheCounts) {
  const Frame frame = {{1, 9, 0, 2, {kEvpVb | kEvpIc, 12, 150'000'000, 23'437, 409'600, 20'480}},
                       {1000, -1000, 2047, 5}};
  const Octets line = Encode(frame);
  Put(line);  // It is old by the time the agent comes.
  Open();
  EXPECT_FALSE(Pass({line.begin() + 10, line.end()}));
  ASSERT_TRUE(Pass(line));
  EXPECT_EQ(block.format->sample_rate_hz, 150e6 / 23437);
  EXPECT_EQ(block.format->channels.at(0).name + block.format->channels.at(1).name, "vbic");
  EXPECT_THAT(block.values, testing::Pointwise(testing::DoubleEq(), {200.0, -10.0, 409.4, 0.05}));
  EXPECT_THAT(block.clipped, ElementsAre(2));
  EXPECT_THAT(discarded, IsEmpty());
}

TEST_F(DspInputTest, PassesOnLossesFlagsAndNewFormats) {
  Open();
  const auto pass = [&](std::uint32_t run, std::uint32_t counter, unsigned flags) {
    Frame frame = MakeFrame(run, counter);
    frame.head.flags = flags;
    EXPECT_TRUE(Pass(Encode(frame)));
    return std::tuple<int, bool, std::uint32_t>(block.first_index, block.restarted, block.quality);
  };
  EXPECT_EQ(pass(1, 0, 0), std::tuple(0, false, 0U));
  const auto format = block.format;
  EXPECT_EQ(pass(1, 32, kEvpClipped), std::tuple(32, false, kQualityClipped));
  EXPECT_EQ(pass(1, 96, 0), std::tuple(96, false, kQualityOverrun));
  EXPECT_EQ(pass(1, 160, kEvpOverrun), std::tuple(160, false, kQualityOverrun));
  EXPECT_EQ(pass(1, 192, kEvpOverrun), std::tuple(192, true, kQualityOverrun));
  EXPECT_EQ(pass(2, 0, 0), std::tuple(224, true, 0U));
  EXPECT_EQ(block.format, format);
  Frame frame = MakeFrame(2, 32);
  frame.head.stream.range_milliamperes *= 2;
  ASSERT_TRUE(Pass(Encode(frame)));
  EXPECT_NE(block.format, format);
  EXPECT_DOUBLE_EQ(block.values[3], 0.14);
}

TEST_F(DspInputTest, SaysWhatIsWrongWithTheLine) {
  const auto error = [&](const DspSettings& wrong) {
    return InputErrorOf([&] { OpenDspInput(wrong, {}); });
  };
  const std::string file = folder.Write("file", "kept");
  EXPECT_THAT(error({.device = folder.Path("none")}), HasSubstr("No such file"));
  EXPECT_THAT(error({.device = file}), HasSubstr("neither a serial port nor a pipe"));
  EXPECT_THAT(error({.device = settings.device, .return_device = file}), HasSubstr("not a pipe"));
  EXPECT_THAT(error({.device = settings.device, .return_device = settings.device}),
              HasSubstr("the same pipe"));
  // 30 + 288 + 4 octets, two codes and two zeros, 200 times a second.
  settings.baud = 651'999;
  Open();
  EXPECT_THAT(error(settings), HasSubstr("another program has it"));
  EXPECT_FALSE(Pass(Octets(3000, 0x55)));
  EXPECT_THAT(notes, ElementsAre(HasSubstr("check the baud rate")));
  EXPECT_THAT(InputErrorOf([&] { Pass(Encode(MakeFrame(1, 0))); }), HasSubstr("need 652000 baud"));
  close(std::exchange(to_agent, -1));
  EXPECT_THAT(InputErrorOf([&] { input->Read(block, {}); }), HasSubstr("other end has gone"));
}

TEST_F(DspInputTest, RenewsASetpointWithTheSamplesAndWithdrawsIt) {
  Open();
  input->SendSetpoint(DeviceSetpoint{1, {Strategy::kMapping, 19.9}, 3600});
  EXPECT_THAT(Commands(), IsEmpty());
  for (std::uint32_t counter = 0; counter < 800; counter += 32) Pass(Encode(MakeFrame(8, counter)));
  input->SendSetpoint(std::nullopt);
  std::vector<std::pair<int, int>> terms;
  for (const auto& [head, counts] : Commands()) {
    EXPECT_EQ(std::tuple(head.run, head.strategy, head.idle_below_millivolts, head.instants),
              std::tuple(8U, 1U, 19900U, 0U));
    terms.emplace_back(head.counter, head.life);
  }
  EXPECT_THAT(terms, ElementsAre(Pair(31, 1600), Pair(351, 1600), Pair(671, 1600), Pair(799, 0)));
  input->SendSetpoint(DeviceSetpoint{2, {}, 0.1});
  EXPECT_LE(Commands().at(0).head.life, 640);
}

TEST_F(DspInputTest, SplitsReferencesAndDropsThoseOfAnEarlierRun) {
  settings.send = DspSettings::Send::kReferences;
  Open();
  for (std::uint32_t i = 0; i < 8; ++i) Pass(Encode(MakeFrame(8, 0xFFFFFFC0 + 32 * i)));
  input->SendSetpoint(DeviceSetpoint{1, {}, 3600});
  std::vector<PhaseValues> amperes(128, {3000, -1000, 0});
  amperes.resize(200, {0.01, -0.02, 0.03});
  input->SendReferences(10, amperes);
  const std::vector<Command> commands = Commands();
  ASSERT_EQ(commands.size(), 2);
  std::uint32_t done = 0;
  for (const auto& [head, counts] : commands) {
    EXPECT_EQ(head.counter, 0xFFFFFFCA + done);
    EXPECT_EQ(head.counter + head.life, 191 + 1600);
    for (std::size_t i = 0; i < counts.size(); ++i) {
      ASSERT_NEAR(1e-6 * counts[i] * head.step_microamperes, amperes[done + i / 3][i % 3],
                  done == 0 ? 3000.0 / 65000 : 1e-6);
    }
    done += head.instants;
  }
  EXPECT_EQ(done, 200);
  Pass(Encode(MakeFrame(9, 0)));
  input->SendReferences(210, std::span(amperes).first(10));
  EXPECT_THAT(Commands(), IsEmpty());
}

}  // namespace
}  // namespace evenphase
