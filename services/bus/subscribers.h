#pragma once

#include <map>
#include <set>
#include <string>
#include <string_view>

#include "common/bus/sockets.h"
#include "services/bus/doorkeeper.h"

namespace evenphase {

// The bus's output: checks subscriptions, passes them on to the publishers, and sends messages.
//
// An XPUB socket grants a subscription before it shows it, and cannot close one connection. Its
// manual mode is no cure: in libzmq 4.3 a frame that is no subscription makes it grant the next
// one to the wrong peer. So a subscriber is refused by shutting its TCP socket.
class Subscribers {
 public:
  struct Parts {
    zmq::socket_t& output;
    int port;
    zmq::socket_t& input;
    HeldBytes& held;
    const Doorkeeper& door;
    BusRefusals& refusals;
  };

  Subscribers(Parts parts, Metrics& metrics);

  void ReadSubscriptions();
  void Send(zmq::message_t& topic, zmq::message_t& payload);
  // After the allow-list has changed.
  void CloseForbidden();

 private:
  struct Connection {
    std::string id;
    std::string public_key;
    std::set<std::string> prefixes;
    bool closed = false;
  };
  struct Interest {
    int connections = 0;
    bool passed_on = false;
  };

  void Handle(const zmq::message_t& frame);
  bool Allows(const std::string& public_key, std::string_view prefix) const;
  void Withdraw(const std::string& prefix);
  void PassOn(const std::string& prefix, bool subscribed);
  void SendOne(zmq::message_t& topic, zmq::message_t& payload);
  void CloseSlowest();
  bool IsOnOutput(int descriptor) const;
  void Close(int descriptor, Connection& connection) const;

  Parts parts_;
  prometheus::Counter& overflows_;
  // By file descriptor. ZeroMQ does not say which has ended, so one stays until that is used again.
  std::map<int, Connection> connections_;
  std::map<std::string, Interest> interests_;
  Instant closed_slowest_;
  Instant logged_overflow_;
};

}  // namespace evenphase
