#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <string_view>
#include <utility>

#include "common/runtime/clock.h"

namespace evenphase {

// A service sends each message on every bus. It ends the payload with a mark, a protobuf field that
// no message declares, so that a receiver can tell a copy from a new message with the same content.
void AppendCopyMark(std::string& payload, std::uint64_t sender, std::uint64_t number);

// Passes the first copy of each message. A copy that a later message of its sender and topic has
// overtaken is dropped too, so that the newest value still comes last.
class CopyFilter {
 public:
  // Takes the mark off the payload. A message without one always passes.
  bool Passes(const std::string& topic, std::string_view& payload, Instant now);

  std::size_t size() const { return newest_.size(); }

 private:
  struct Newest {
    std::uint64_t number = 0;
    Instant seen;
  };

  std::map<std::pair<std::uint64_t, std::string>, Newest> newest_;
  Instant swept_;
};

}  // namespace evenphase
