#include "common/bus/copy_filter.h"

#include <chrono>

namespace evenphase {
namespace {

// Field 536870911, the highest, with 16 bytes: the sender and the number, both little-endian.
constexpr std::string_view kMarkHead = "\xfa\xff\xff\xff\x0f\x10";
constexpr std::size_t kMarkBytes = kMarkHead.size() + 16;

// Far longer than a bus can lag before it counts as lost.
constexpr std::chrono::seconds kRemembered(120);

std::uint64_t ReadNumber(std::string_view bytes) {
  std::uint64_t number = 0;
  for (unsigned n = 0; n < 8; ++n)
    number |= std::uint64_t{static_cast<unsigned char>(bytes[n])} << (8 * n);
  return number;
}

}  // namespace

void AppendCopyMark(std::string& payload, std::uint64_t sender, std::uint64_t number) {
  payload += kMarkHead;
  for (const std::uint64_t value : {sender, number}) {
    for (unsigned n = 0; n < 8; ++n) payload += static_cast<char>(value >> (8 * n));
  }
}

bool CopyFilter::Passes(const std::string& topic, std::string_view& payload, Instant now) {
  if (payload.size() < kMarkBytes) return true;
  const std::string_view mark = payload.substr(payload.size() - kMarkBytes);
  if (!mark.starts_with(kMarkHead)) return true;
  payload.remove_suffix(kMarkBytes);
  Newest& newest = newest_[{ReadNumber(mark.substr(kMarkHead.size())), topic}];
  const std::uint64_t number = ReadNumber(mark.substr(kMarkHead.size() + 8));
  const bool is_new = number > newest.number;
  newest = {is_new ? number : newest.number, now};
  if (now - swept_ > kRemembered) {
    std::erase_if(newest_, [&](const auto& entry) { return entry.second.seen < swept_; });
    swept_ = now;
  }
  return is_new;
}

}  // namespace evenphase
