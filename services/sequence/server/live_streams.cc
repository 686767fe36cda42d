#include "services/sequence/server/live_streams.h"

#include <fmt/core.h>

#include <algorithm>

#include "common/bus/topics.h"
#include "common/wire/frame_codec.h"

namespace evenphase {

LiveStreams::LiveStreams(const Site& site, Metrics& metrics, LiveFeeds& feeds, ServiceStore& store,
                         Ownership& ownership)
    : site_(site),
      metrics_(metrics),
      refused_(metrics.Counter("evenphase_sequence_streams_refused_total",
                               "Messages of new streams that were dropped at most_streams.")),
      feeds_(feeds),
      store_(store.writer()),
      is_store_private_(store.is_scratch()),
      ownership_(ownership),
      mirror_(feeds) {}

std::vector<std::string> LiveStreams::Topics() const {
  return {ownership_.topic(), std::string(kSpoolsTopic), std::string(kSamplesTopic)};
}

void LiveStreams::OnMessage(const BusMessage& message, BusLink& bus) {
  const std::string& topic = message.topic;
  if (topic == ownership_.topic()) {
    ownership_.OnClaim(message);
    FollowOwnership(bus);
  } else if (topic.starts_with(kSpoolsTopic)) {
    const auto status = ParseStreamMessage<v1::SpoolStatus>(message);
    if (OwnedStream* stream = Hear(status.stream(), bus)) stream->OnStatus(status);
  } else if (topic.starts_with(kSamplesTopic) || topic.starts_with(kReplaysTopic)) {
    const auto frame = ParseStreamMessage<v1::SampleFrame>(message);
    // A bad frame makes no stream.
    if (!last_heard_.contains(frame.stream())) UnpackFrame(frame);
    if (OwnedStream* stream = Hear(frame.stream(), bus))
      stream->OnFrame(frame, topic.starts_with(kReplaysTopic));
  } else if (Find(topic.substr(topic.find('/') + 1)) == nullptr) {
    mirror_.OnMessage(message);
  }
  StartReplays();
}

void LiveStreams::OnIdle(BusLink& bus) {
  // While this thread was held up, frames may have come that it has yet to read.
  constexpr double kLongPauseSeconds = 1;
  constexpr double kTendEverySeconds = 0.02;
  if (SecondsSince(last_tended_) < kTendEverySeconds) return;
  if (SecondsSince(last_tended_) > kLongPauseSeconds) listening_since_ = Now();
  FollowCommits();
  std::vector<std::string> released;
  for (auto& [name, stream] : streams_) {
    stream.Tend(listening_since_);
    if (stream.CanBeReleased()) released.push_back(name);
  }
  for (const std::string& name : released) {
    Drop(name, bus);
    ownership_.Release(name);
  }
  ForgetSilent();
  FollowOwnership(bus);
  StartReplays();
  last_tended_ = Now();
}

void LiveStreams::OnStop(BusLink& bus) {
  const bool is_last = is_store_private_ || ownership_.IsAlone();
  for (auto& [name, stream] : streams_) stream.Yield(is_last);
  feeds_.intervals.Close();
  feeds_.events.Close();
  if (store_ != nullptr) store_->Close();
  FollowCommits();
  ownership_.Leave(bus);
}

OwnedStream* LiveStreams::Find(const std::string& name) {
  const auto found = streams_.find(name);
  return found == streams_.end() ? nullptr : &found->second;
}

OwnedStream* LiveStreams::Hear(const std::string& name, BusLink& bus) {
  const bool is_new = !last_heard_.contains(name);
  if (is_new && std::ssize(last_heard_) >= site_.most_streams) {
    refused_.Increment();
    throw InputError({.cause = fmt::format("there are already {} streams", site_.most_streams),
                      .remedy = "raise most_streams in the site's [sequence]"});
  }
  last_heard_[name] = Now();
  if (is_new) {
    ownership_.Want(name);
    FollowOwnership(bus);
  }
  return Find(name);
}

void LiveStreams::FollowOwnership(BusLink& bus) {
  for (const HoldChange& change : ownership_.Step(bus)) {
    const std::string& name = change.name;
    if (change.hold == Hold::kNone) {
      Drop(name, bus);
      continue;
    }
    if (Find(name) == nullptr) {
      // One that is only left unfinished in the store is kept for as long as a silent one.
      if (last_heard_.emplace(name, Now()).second) ownership_.Want(name);
      mirror_.Stop(name);
      bus.Subscribe(Topic(kSamplesTopic, name));
      bus.Subscribe(Topic(kReplaysTopic, name));
    }
    const StreamOutlet::Takers takers = {bus, feeds_, metrics_, store_};
    OwnedStream& stream = streams_.try_emplace(name, name, site_, takers, turns_).first->second;
    change.hold == Hold::kYielding ? stream.Yield(/*is_last=*/is_store_private_)
                                   : stream.OnHold(change);
  }
  ChooseTopics(bus);
}

void LiveStreams::FollowCommits() {
  if (store_ == nullptr) return;
  for (const CommitOutcome& outcome : store_->TakeOutcomes()) {
    if (OwnedStream* stream = Find(outcome.stream)) stream->OnCommit(outcome);
    if (outcome.result == CommitOutcome::Result::kFencedOut) ownership_.Doubt(outcome.stream);
  }
}

void LiveStreams::Drop(const std::string& name, BusLink& bus) {
  OwnedStream* stream = Find(name);
  if (stream == nullptr) return;
  stream->Drop();
  streams_.erase(name);
  mirror_.Start(name);
  bus.Unsubscribe(Topic(kSamplesTopic, name));
  bus.Unsubscribe(Topic(kReplaysTopic, name));
}

void LiveStreams::ForgetSilent() {
  std::erase_if(last_heard_, [this](const auto& entry) {
    const auto& [name, heard] = entry;
    // A moment after the stream has left, so that all of it is given out.
    if (SecondsSince(std::max(heard, listening_since_)) < kForgetStreamAfterSeconds + 1)
      return false;
    ownership_.Forget(name);
    if (OwnedStream* stream = Find(name)) stream->Yield(/*is_last=*/true);
    return true;
  });
  mirror_.ForgetSilent();
}

void LiveStreams::StartReplays() {
  for (const std::string& name : turns_.Start()) {
    OwnedStream* stream = Find(name);
    stream != nullptr ? stream->AskForReplay() : turns_.End(name);
  }
}

// A sender without a spool does not announce itself, so one replica now and then listens to all.
void LiveStreams::ChooseTopics(BusLink& bus) {
  constexpr double kPeekEverySeconds = 5;
  constexpr double kPeekSeconds = 0.25;
  if (SecondsSince(last_peek_) > kPeekEverySeconds) last_peek_ = Now();
  const bool is_peeking = ownership_.IsLeader() && SecondsSince(last_peek_) < kPeekSeconds;
  const std::string all(kSamplesTopic);
  ownership_.IsAlone() || is_peeking ? bus.Subscribe(all) : bus.Unsubscribe(all);
  mirror_.Listen(bus, !ownership_.IsAlone());
}

}  // namespace evenphase
