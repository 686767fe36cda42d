#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <string_view>

#include "common/bus/sockets.h"
#include "common/keys/allow_list.h"
#include "common/keys/curve_keys.h"
#include "services/bus/refusals.h"

namespace evenphase {

// Who sent a frame. The views live as long as the frame does.
struct BusPeer {
  explicit BusPeer(const zmq::message_t& frame);

  std::string_view connection;  // No two connections have the same.
  std::string_view public_key;  // Empty on a bus without keys.
  std::string_view address;
};

// Admits connections, as ZeroMQ's ZAP handler, and keeps the allow-list up to date. Without keys
// it admits all, and only numbers them.
class Doorkeeper {
 public:
  // Throws InputError unless the folder has the bus's key and a good allow-list.
  Doorkeeper(zmq::context_t& context, const std::optional<std::string>& folder,
             BusRefusals& refusals, Metrics& metrics);

  // Before the socket binds.
  void Guard(zmq::socket_t& socket) const;
  void AnswerRequests();
  // True if the list has changed. It reads the file only when that is due.
  bool Reload();

  bool has_keys() const { return own_.has_value(); }
  // Null if it is not listed. It may be revoked.
  const AllowedKey* Find(std::string_view public_key) const;
  zmq::socket_t& requests() { return requests_; }

 private:
  bool Load();
  bool Admits(const std::string& public_key, std::string_view address);

  BusRefusals& refusals_;
  zmq::socket_t requests_;
  std::uint64_t connections_ = 0;
  std::optional<CurveKey> own_;
  std::string file_;
  std::optional<std::string> text_;
  std::string problem_;
  Instant read_ = Now();
  std::map<std::string, AllowedKey, std::less<>> keys_;
  prometheus::Gauge* valid_ = nullptr;
};

}  // namespace evenphase
