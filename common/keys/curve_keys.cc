#include "common/keys/curve_keys.h"

#include <fmt/core.h>
#include <zmq.h>

#include <array>
#include <cstdint>
#include <stdexcept>

#include "common/base/encoding.h"
#include "common/base/error.h"
#include "common/base/text.h"
#include "common/keys/key_files.h"

namespace evenphase {
namespace {

constexpr std::size_t kKeyCharacters = 40;
using KeyText = std::array<char, kKeyCharacters + 1>;
using KeyBytes = std::array<std::uint8_t, 32>;

std::filesystem::path Existing(const std::filesystem::path& folder, std::string_view name) {
  std::error_code error;
  if (std::filesystem::exists(folder / name, error)) return folder / name;
  throw InputError(
      {.file = folder / name,
       .cause = error ? "cannot be read: " + error.message() : "this key is missing",
       .remedy = "give --keys the folder that `evenphase keys` made for this process, and run it "
                 "as that folder's owner; `evenphase keys FOLDER --agent STREAM` adds an agent"});
}

std::string KeyIn(std::string_view bytes, const std::filesystem::path& file) {
  std::string text = DecodeText(bytes);
  std::erase_if(text, [](char c) { return c == '\r' || c == '\n'; });
  if (IsCurveKey(Trim(text))) return std::string(Trim(text));
  throw InputError({.file = file,
                    .cause = "this is not a key of 40 Z85 characters",
                    .remedy = "copy it again from the folder that `evenphase keys` made"});
}

}  // namespace

CurveKey MakeCurveKey() {
  KeyText public_key = {};
  KeyText secret_key = {};
  if (zmq_curve_keypair(public_key.data(), secret_key.data()) != 0)
    throw std::runtime_error("this ZeroMQ library was built without CURVE");
  return {.public_key = public_key.data(), .secret_key = secret_key.data()};
}

bool IsCurveKey(std::string_view text) {
  // libzmq's decoder indexes a table with each character.
  for (const char c : text) {
    if (c < '!' || c > '}') return false;
  }
  KeyBytes bytes = {};
  return text.size() == kKeyCharacters &&
         zmq_z85_decode(bytes.data(), std::string(text).c_str()) != nullptr;
}

std::string CurveKeyId(const std::string& public_key) {
  KeyBytes bytes = {};
  if (!IsCurveKey(public_key)) throw std::logic_error("only a key has an id");
  zmq_z85_decode(bytes.data(), public_key.c_str());
  std::string id;
  for (std::size_t n = 0; n < 8; ++n) id += fmt::format("{:02x}", bytes[n]);
  return id;
}

CurveKey ReadCurveKey(const std::filesystem::path& folder) {
  const std::filesystem::path file = Existing(folder, kCurveSecretFile);
  const std::string secret_key = KeyIn(ReadPrivateFile(file), file);
  KeyText public_key = {};
  if (zmq_curve_public(public_key.data(), secret_key.c_str()) != 0)
    throw std::runtime_error("this ZeroMQ library was built without CURVE");
  return {.public_key = public_key.data(), .secret_key = secret_key};
}

std::string ReadBusPublicKey(const std::filesystem::path& folder) {
  const std::filesystem::path file = Existing(folder, kBusPublicFile);
  return KeyIn(ReadFileBytes(file), file);
}

}  // namespace evenphase
