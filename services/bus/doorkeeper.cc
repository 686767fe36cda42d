#include "services/bus/doorkeeper.h"

#include <algorithm>
#include <array>
#include <filesystem>
#include <utility>

#include "common/runtime/log.h"

namespace evenphase {
namespace {

std::string_view Property(const zmq::message_t& frame, const char* name) {
  const char* value = zmq_msg_gets(frame.handle(), name);
  return value == nullptr ? "" : value;
}

// The key in a ZAP request (ZeroMQ RFC 27), or nothing.
std::string PublicKeyIn(const std::vector<zmq::message_t>& request) {
  constexpr std::size_t kKeyBytes = 32;
  std::array<char, 41> text = {};
  if (request.size() == 7 && request[5].to_string_view() == "CURVE" &&
      request[6].size() == kKeyBytes) {
    zmq_z85_encode(text.data(), request[6].data<std::uint8_t>(), kKeyBytes);
  }
  return text.data();
}

}  // namespace

BusPeer::BusPeer(const zmq::message_t& frame) : address(Property(frame, "Peer-Address")) {
  // The handler's User-Id outranks one that the client states.
  const std::string_view user = Property(frame, "User-Id");
  connection = user.substr(0, user.find(' '));
  public_key = user.substr(std::min(user.size(), connection.size() + 1));
}

Doorkeeper::Doorkeeper(zmq::context_t& context, const std::optional<std::string>& folder,
                       BusRefusals& refusals, Metrics& metrics)
    : refusals_(refusals), requests_(context, zmq::socket_type::rep) {
  requests_.set(zmq::sockopt::linger, 0);
  requests_.bind("inproc://zeromq.zap.01");
  if (!folder) return;
  own_ = ReadCurveKey(*folder);
  file_ = std::filesystem::path(*folder) / kAllowListFile;
  valid_ = &metrics.Gauge("evenphase_bus_allow_list_valid",
                          "0 while the allow-list has a mistake, and an older one is in force.");
  Load();
}

void Doorkeeper::Guard(zmq::socket_t& socket) const {
  socket.set(zmq::sockopt::zap_domain, "evenphase");
  if (!own_) return;
  socket.set(zmq::sockopt::curve_server, true);
  socket.set(zmq::sockopt::curve_secretkey, own_->secret_key);
}

void Doorkeeper::AnswerRequests() {
  constexpr int kMostAtOnce = 64;  // So that a crowd at the door holds up no message.
  for (int n = 0; n < kMostAtOnce; ++n) {
    std::vector<zmq::message_t> request = ReceiveFrames(requests_);
    if (request.empty()) return;
    const std::string public_key = PublicKeyIn(request);
    const bool admitted = !own_ || Admits(public_key, request.at(3).to_string_view());
    const std::string user = std::to_string(++connections_) + ' ' + public_key;
    std::array reply = {std::move(request[0]),
                        std::move(request[1]),
                        zmq::message_t(std::string_view(admitted ? "200" : "400")),
                        zmq::message_t(),
                        zmq::message_t(user),
                        zmq::message_t()};
    SendFrames(requests_, reply);
  }
}

bool Doorkeeper::Admits(const std::string& public_key, std::string_view address) {
  const AllowedKey* key = Find(public_key);
  if (key == nullptr) {
    refusals_.Add(BusRefusal::kUnknownKey,
                  {.address = address, .key = public_key.empty() ? "" : CurveKeyId(public_key)});
  } else if (key->revoked) {
    refusals_.Add(BusRefusal::kRevokedKey, {.address = address, .key = key->name});
  }
  return key != nullptr && !key->revoked;
}

// The text is compared, since a file's time can miss a change, and Kubernetes swaps a link.
bool Doorkeeper::Reload() {
  if (!own_ || SecondsSince(read_) < 0.5) return false;
  read_ = Now();
  try {
    return Load();
  } catch (const InputError& error) {
    valid_->Set(0);
    text_.reset();
    if (std::exchange(problem_, error.what()) != error.what())
      Log(LogLevel::kError, "allow-list not read: the last good one stays", {{"cause", problem_}});
    return false;
  }
}

bool Doorkeeper::Load() {
  std::string text = ReadAllowListText(file_);
  if (text == text_) return false;
  const std::vector<AllowedKey> keys = ParseAllowList(text, file_);
  keys_.clear();
  for (const AllowedKey& key : keys) keys_.emplace(key.public_key, key);
  text_ = std::move(text);
  problem_.clear();
  valid_->Set(1);
  const auto revoked = static_cast<double>(std::ranges::count_if(keys, &AllowedKey::revoked));
  Log(LogLevel::kInfo, "allow-list read",
      {{"admitted", static_cast<double>(keys.size()) - revoked}, {"revoked", revoked}});
  return true;
}

const AllowedKey* Doorkeeper::Find(std::string_view public_key) const {
  const auto found = keys_.find(public_key);
  return found == keys_.end() ? nullptr : &found->second;
}

}  // namespace evenphase
