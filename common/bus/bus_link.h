#pragma once

#include <google/protobuf/message_lite.h>

#include <chrono>
#include <functional>
#include <optional>
#include <set>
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

// A process's two connections to the bus. It belongs to one thread, which must keep calling
// Receive.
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

  void Publish(const std::string& topic, const google::protobuf::MessageLite& message);
  // Topics as in the settings. Messages of one that was given up are no longer received.
  void Subscribe(const std::string& topic);
  void Unsubscribe(const std::string& topic);
  // Absent at the timeout, and possibly before it.
  std::optional<BusMessage> Receive(std::chrono::milliseconds timeout);

  // Its own heartbeat came back lately. The subscriptions went before that one, so they hold.
  bool connected() const { return connected_; }
  bool HasListener(const std::string& topic) const;

 private:
  void KeepAlive();
  void SetConnected(bool connected);
  bool Wants(const std::string& topic) const;

  Settings settings_;
  std::string heartbeat_topic_;
  zmq::context_t context_;
  zmq::socket_t publisher_;
  zmq::socket_t subscriber_;
  std::set<std::string, std::less<>> topics_;
  std::set<std::string> listened_prefixes_;
  Instant last_beat_;
  Instant last_heard_;
  bool connected_ = false;
};

}  // namespace evenphase
