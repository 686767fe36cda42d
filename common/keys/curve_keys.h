#pragma once

#include <filesystem>
#include <string>
#include <string_view>

// The keys of the bus. Each is 40 characters of Z85, as every ZeroMQ binding takes them.
namespace evenphase {

// The files of one identity. Each holds one key.
inline constexpr std::string_view kCurveSecretFile = "curve.key";
inline constexpr std::string_view kCurvePublicFile = "curve.pub";
inline constexpr std::string_view kBusPublicFile = "bus.pub";

struct CurveKey {
  std::string public_key;
  std::string secret_key;
};

CurveKey MakeCurveKey();
bool IsCurveKey(std::string_view text);

// The first 8 bytes of a public key in hexadecimal, which name it in logs, lists and topics.
std::string CurveKeyId(const std::string& public_key);

// These throw an InputError that never quotes the file.
CurveKey ReadCurveKey(const std::filesystem::path& folder);
std::string ReadBusPublicKey(const std::filesystem::path& folder);

}  // namespace evenphase
