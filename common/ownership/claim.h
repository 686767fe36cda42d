#pragma once

#include <cstdint>
#include <map>
#include <string>

namespace evenphase {

struct NameClaim {
  bool wanted = false;
  bool held = false;
  std::int64_t fence = 0;

  bool operator==(const NameClaim&) const = default;
};

// An OwnerClaim of bus.proto.
struct Claim {
  std::string replica;
  std::uint64_t run_id = 0;  // A later run has a higher one.
  std::map<std::string, NameClaim> names;
  bool store_up = false;  // Also without a store, as there is then nothing to wait for.
  bool leaving = false;
  bool gone = false;
  std::string grpc_address;

  bool operator==(const Claim&) const = default;
};

}  // namespace evenphase
