#pragma once

#include <google/protobuf/message_lite.h>

#include <chrono>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>
#include <zmq.hpp>

#include "common/runtime/clock.h"
#include "common/runtime/process.h"

namespace evenphase {

struct BusMessage {
  std::string topic;
  zmq::message_t payload;

  bool Parse(google::protobuf::MessageLite& message) const {
    return message.ParseFromArray(payload.data(), static_cast<int>(payload.size()));
  }
};

// A process's connections to the buses. It belongs to one thread, which must keep calling Receive.
class BusLink {
 public:
  struct Settings {
    std::string program;
    BusAccess access;
    // A topic that ends in '/' takes every name; any other takes only itself.
    std::vector<std::string> topics;
    std::function<void(bool connected)> on_change;
  };

  explicit BusLink(Settings settings);
  BusLink(const BusLink&) = delete;
  BusLink& operator=(const BusLink&) = delete;
  ~BusLink();

  void Publish(const std::string& topic, const google::protobuf::MessageLite& message);
  // Topics as in the settings. Messages of one that was given up are no longer received.
  void Subscribe(const std::string& topic);
  void Unsubscribe(const std::string& topic);
  // Absent at the timeout, and possibly before it.
  std::optional<BusMessage> Receive(std::chrono::milliseconds timeout);

  // Its own heartbeat came back lately. The subscriptions went before that one, so they hold.
  bool connected() const;
  bool HasListener(const std::string& topic) const;

 private:
  class State;
  std::unique_ptr<State> state_;
};

}  // namespace evenphase
