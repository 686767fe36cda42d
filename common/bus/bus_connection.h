#pragma once

#include <chrono>
#include <memory>
#include <optional>
#include <set>
#include <string>
#include <string_view>
#include <vector>

#include "common/bus/sockets.h"
#include "common/keys/curve_keys.h"
#include "common/runtime/clock.h"

namespace evenphase {

// A process's two sockets on one bus, and the heartbeat that proves them. Whatever goes wrong, the
// sockets are thrown away with their queues, so that nothing stale is sent later.
class BusConnection {
 public:
  struct Keys {
    std::string folder;
    CurveKey own;
    std::string bus_public_key;
  };

  // `keys` must outlive it. It starts closed.
  BusConnection(BusAddresses addresses, std::string program, const std::optional<Keys>& keys);
  BusConnection(const BusConnection&) = delete;
  BusConnection& operator=(const BusConnection&) = delete;
  ~BusConnection();

  void Open(const std::set<std::string>& subscriptions);
  void Close();
  // It is closed, and its last failure is long enough ago.
  bool MayOpen() const { return !sockets_ && Now() >= closed_until_; }

  // While it is closed, these do nothing.
  void SetSubscribed(const std::string& prefix, bool subscribed);
  void Send(const std::string& topic, std::string_view payload);
  // Sends the heartbeat when it is due. Call it at least every beat_period().
  void KeepAlive();
  // The next message. The frames of an echoed heartbeat come too.
  std::vector<zmq::message_t> Receive();
  // Only after Receive has found nothing, since only then is silence the bus's and not this
  // thread's own lag. Closes the sockets if they have failed, or if `can_leave` and nothing
  // listens.
  void Check(bool can_leave);

  const BusAddresses& addresses() const { return addresses_; }
  bool is_open() const { return sockets_ != nullptr; }
  bool connected() const { return connected_; }
  bool HasListener(const std::string& topic) const;
  std::chrono::milliseconds beat_period() const;
  void AddSocketsTo(std::vector<zmq::socket_t*>& sockets) const;

 private:
  // The later explains more.
  enum class Failure { kNone, kSilent, kNoListener, kHungUp, kCutOff, kMismatch, kUnlisted };
  struct Sockets;

  Failure ReadEvents();
  void Explain(Failure failure);

  BusAddresses addresses_;
  std::string program_;
  const std::optional<Keys>& keys_;
  std::string heartbeat_topic_;
  HeldBytes held_;
  // One for each bus, since ZeroMQ's thread waits while it resolves a name.
  zmq::context_t context_;
  std::unique_ptr<Sockets> sockets_;
  bool connected_ = false;
  Instant closed_until_;
  Instant last_beat_;
  // Silence is counted in beats and not in time, which would also pass while this thread is held
  // up.
  int beats_since_echo_ = 0;
  int beats_since_message_ = 0;
  int timeouts_ = 0;
  int refusals_ = 0;
  Instant away_since_ = Now();
  std::optional<Instant> explained_absence_;
  std::optional<Instant> explained_refusal_;
};

}  // namespace evenphase
