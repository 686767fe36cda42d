#include "common/bus/bus_link.h"

#include <gmock/gmock.h>

#include <array>
#include <numeric>

#include "common/bus/copy_filter.h"
#include "common/bus/sockets.h"
#include "evenphase/v1/bus.pb.h"

namespace evenphase {
namespace {

using std::chrono::milliseconds;
using std::chrono::seconds;

// A bare proxy that moves only when it is told to.
class SteppedBus {
 public:
  BusAddresses addresses() const { return {Bound(in_), Bound(out_)}; }

  void Step() {
    for (const auto& [from, to] : {std::pair{&out_, &in_}, {&in_, &out_}}) {
      for (auto frames = ReceiveFrames(*from); !frames.empty(); frames = ReceiveFrames(*from))
        SendFrames(*to, frames);
    }
  }

 private:
  zmq::socket_t Listen(zmq::socket_type type) {
    zmq::socket_t socket = MakeSocket(context_, type, {});
    socket.bind("tcp://127.0.0.1:*");
    return socket;
  }
  static Address Bound(const zmq::socket_t& socket) {
    return ParseAddress(socket.get(zmq::sockopt::last_endpoint), {});
  }

  zmq::context_t context_;
  zmq::socket_t in_ = Listen(zmq::socket_type::xsub);
  zmq::socket_t out_ = Listen(zmq::socket_type::xpub);
};

class BusLinkTest : public testing::Test {
 protected:
  BusLink::Settings SettingsFor(std::vector<std::string> topics, bool one_at_a_time = false) {
    return {.program = "test",
            .access = {.buses = {buses_[0].addresses(), buses_[1].addresses()},
                       .one_at_a_time = one_at_a_time},
            .topics = std::move(topics)};
  }

  static void Send(BusLink& link, const std::string& topic, std::int64_t number) {
    v1::Heartbeat message;
    message.set_time_unix_ns(number);
    link.Publish(topic, message);
  }

  // False after a minute. `receiver` collects the numbers that it gets.
  bool RunUntil(BusLink& sender, BusLink& receiver, const std::function<bool()>& done) {
    const Instant deadline = Now() + seconds(60);
    while (!done() && Now() < deadline) {
      for (std::size_t n = 0; n < buses_.size(); ++n) {
        if (moving_[n]) buses_[n].Step();
      }
      sender.Receive({});
      const std::optional<BusMessage> message = receiver.Receive(milliseconds(1));
      v1::Heartbeat parsed;
      if (!message || !message->Parse(parsed)) continue;
      EXPECT_EQ(parsed.GetReflection()->GetUnknownFields(parsed).field_count(), 0);
      received_.push_back(parsed.time_unix_ns());
    }
    return Now() < deadline;
  }

  std::array<SteppedBus, 2> buses_;
  std::array<bool, 2> moving_ = {true, true};
  std::vector<std::int64_t> received_;
};

TEST_F(BusLinkTest, AServiceGetsEachMessageOnceThoughBothBusesBringIt) {
  BusLink sender(SettingsFor({}));
  BusLink receiver(SettingsFor({"owners/"}));
  // Each bus alone brings a message, so both carry the rest.
  for (const std::int64_t bus : {0, 1}) {
    moving_ = {bus == 0, bus == 1};
    ASSERT_TRUE(RunUntil(sender, receiver, [&] {
      Send(sender, "owners/probe", -1 - bus);
      return std::ranges::count(received_, -1 - bus) > 0;
    }));
  }
  moving_ = {true, true};
  for (const std::int64_t number : {1, 1, 2}) Send(sender, "owners/streams", number);
  // Each bus alone then brings one more, behind its own copies.
  for (const std::int64_t bus : {0, 1}) {
    moving_ = {bus == 0, bus == 1};
    ASSERT_TRUE(RunUntil(sender, receiver, [&] {
      Send(sender, "owners/probe", -3 - bus);
      return std::ranges::count(received_, -3 - bus) > 0;
    }));
  }
  std::erase_if(received_, [](std::int64_t number) { return number < 0; });
  EXPECT_THAT(received_, testing::ElementsAre(1, 1, 2));
}

TEST_F(BusLinkTest, NoFrameIsLostOrDoubledBetweenAPrefixAndAnExactTopic) {
  BusLink agent(SettingsFor({"receipts/a"}, true));
  BusLink service(SettingsFor({"samples/"}));
  // Sent to nobody, so it must not turn up later.
  Send(agent, "samples/a", -1);
  ASSERT_TRUE(RunUntil(agent, service, [&] { return agent.HasListener("samples/a"); }));
  std::vector<std::int64_t> sent(300);
  std::iota(sent.begin(), sent.end(), 0);
  for (const std::int64_t number : sent) {
    Send(agent, "samples/a", number);
    if (number % 10 != 0) continue;
    const bool narrows = number % 20 == 0;
    service.Subscribe(narrows ? "samples/a" : "samples/");
    service.Unsubscribe(narrows ? "samples/" : "samples/a");
    if (narrows) Send(agent, "samples/ab", -2);
    Send(agent, "samples/a", -3);
    const auto marks = std::ranges::count(received_, -3);
    ASSERT_TRUE(
        RunUntil(agent, service, [&] { return std::ranges::count(received_, -3) > marks; }));
  }
  ASSERT_TRUE(RunUntil(agent, service, [&] { return received_.back() == sent.back(); }));
  std::erase(received_, -3);
  EXPECT_EQ(received_, sent);
}

TEST(CopyFilterTest, DropsCopiesAndOvertakenMessagesAndForgetsOldSenders) {
  CopyFilter filter;
  Instant now = Now();
  const auto passes = [&](const std::string& topic, std::uint64_t sender, std::uint64_t number) {
    std::string marked = "payload";
    AppendCopyMark(marked, sender, number);
    v1::Heartbeat parsed;
    EXPECT_TRUE(parsed.ParseFromString(marked.substr(7))) << "any protobuf reader skips the mark";
    std::string_view payload = marked;
    const bool passed = filter.Passes(topic, payload, now);
    EXPECT_EQ(payload, "payload");
    return passed;
  };
  EXPECT_TRUE(passes("a", 1, 300));
  EXPECT_FALSE(passes("a", 1, 300));
  EXPECT_FALSE(passes("a", 1, 255));
  EXPECT_TRUE(passes("b", 1, 255));
  EXPECT_TRUE(passes("a", 2, 1));
  for (const std::uint64_t number : {2, 3}) {
    now += seconds(200);
    EXPECT_TRUE(passes("a", 2, number));
  }
  EXPECT_EQ(filter.size(), 1);
}

TEST(HeldBytesTest, CountsAFrameUntilItsLastCopyHasGone) {
  HeldBytes held;
  {
    zmq::message_t copy;
    {
      zmq::message_t frame = held.Copy("12345");
      copy.copy(frame);
    }
    EXPECT_EQ(copy.to_string(), "12345");
    EXPECT_EQ(held.count(), 5);
  }
  EXPECT_EQ(held.count(), 0);
}

}  // namespace
}  // namespace evenphase
