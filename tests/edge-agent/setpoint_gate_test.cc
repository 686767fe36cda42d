#include "edge-agent/setpoint_gate.h"

#include <gtest/gtest.h>

#include <cmath>

namespace evenphase {
namespace {

using enum SetpointGate::Verdict;

constexpr std::int64_t At(int seconds) {
  return (1'800'000'000 + std::int64_t{seconds}) * 1'000'000'000;
}

TEST(SetpointGateTest, ASetpointHoldsUntilItsExpiry) {
  SetpointGate gate;
  EXPECT_FALSE(gate.InForce(At(0)));
  EXPECT_EQ(gate.Offer({1, At(0), At(2)}, At(1)), kAccepted);
  EXPECT_TRUE(gate.InForce(At(2) - 1));
  EXPECT_FALSE(gate.InForce(At(2)));
}

TEST(SetpointGateTest, ARefusedSetpointLeavesTheOneInForce) {
  SetpointGate gate;
  gate.Offer({5, At(10), At(20)}, At(10));
  EXPECT_EQ(gate.Offer({6, At(9), At(30)}, At(11)), kOutOfOrder);
  EXPECT_EQ(gate.Offer({7, At(1), At(2)}, At(11)), kExpired);
  EXPECT_EQ(gate.Offer({8, At(11), At(72)}, At(11)), kInvalid);
  EXPECT_EQ(gate.Offer({9, At(3600), At(3601)}, At(11)), kInvalid);
  EXPECT_EQ(gate.Offer({10, At(11), At(12), {.law = {.idle_below_volts = std::nan("")}}}, At(11)),
            kInvalid);
  EXPECT_EQ(gate.InForce(At(12)).value().number, 5);
}

TEST(SetpointGateTest, ARestartedServiceMayCountFromOneAgain) {
  SetpointGate gate;
  gate.Offer({500, At(10), At(20)}, At(10));
  EXPECT_EQ(gate.Offer({1, At(11), At(21)}, At(11)), kAccepted);
}

TEST(SetpointGateTest, AFormerOwnerIsRefusedWhileTheNextOnesSetpointHolds) {
  SetpointGate gate;
  gate.Offer({1, At(11), At(20), {}, 3}, At(11));
  EXPECT_EQ(gate.Offer({1, At(10), At(20), {}, 4}, At(11)), kAccepted);
  EXPECT_EQ(gate.Offer({2, At(12), At(22), {}, 3}, At(12)), kFenced);
  EXPECT_EQ(gate.Offer({2, At(9), At(22), {}, 4}, At(12)), kOutOfOrder);
  EXPECT_EQ(gate.Offer({2, At(12), At(22), {}, -1}, At(12)), kInvalid);
  EXPECT_EQ(gate.Offer({3, At(20), At(30), {}, 2}, At(20)), kAccepted);
  // An owner that took over while the store was away has no fence.
  EXPECT_EQ(gate.Offer({1, At(21), At(31)}, At(21)), kAccepted);
}

TEST(SetpointGateTest, AReplayIsRefusedAfterItsSuccessorHasExpired) {
  SetpointGate gate;
  gate.Offer({1, At(10), At(60), {}, 3}, At(10));
  gate.Offer({1, At(9), At(12), {}, 4}, At(11));
  EXPECT_EQ(gate.Offer({1, At(10), At(60), {}, 3}, At(13)), kOutOfOrder);
  EXPECT_EQ(gate.Offer({1, At(10), At(60)}, At(13)), kOutOfOrder);
  EXPECT_FALSE(gate.InForce(At(13)));
}

TEST(SetpointGateTest, WhatWasMeantForAnEarlierRunIsRefused) {
  SetpointGate gate;
  gate.NoteEpoch(500);
  gate.NoteEpoch(501);
  EXPECT_EQ(gate.Offer({1, At(9), At(60)}, At(11), At(10)), kEarlierRun);
  EXPECT_EQ(gate.Offer({1, At(20), At(60), {}, 0, 400}, At(11), At(10)), kEarlierRun);
  EXPECT_EQ(gate.Offer({1, At(11), At(60), {}, 0, 500}, At(11), At(10)), kAccepted);
}

TEST(SetpointGateTest, AWithdrawalEndsItsArmingAndNoLaterOne) {
  SetpointGate gate;
  const Setpoint withdrawal = {.issue_unix_ns = At(5), .expiry_unix_ns = At(30), .arming = 7};
  gate.Offer({1, At(10), At(60), {}, 3, 0, 7}, At(10));
  gate.Withdraw(withdrawal, At(11));
  EXPECT_FALSE(gate.InForce(At(11)));
  EXPECT_EQ(gate.Offer({2, At(12), At(60), {}, 4, 0, 7}, At(12)), kDisarmed);
  EXPECT_EQ(gate.Offer({3, At(13), At(60), {}, 4, 0, 8}, At(13)), kAccepted);
  gate.Withdraw(withdrawal, At(14));
  EXPECT_TRUE(gate.InForce(At(14)));
}

TEST(SetpointGateTest, AClockSetBackCannotProlongASetpoint) {
  SetpointGate gate;
  gate.Offer({1, At(3600), At(3601)}, At(3600));
  EXPECT_FALSE(gate.InForce(At(0)));
  EXPECT_EQ(gate.Offer({2, At(0), At(1)}, At(0)), kAccepted);
}

}  // namespace
}  // namespace evenphase
