#pragma once

#include <chrono>
#include <cstdint>
#include <map>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

namespace evenphase {

// The kind of lease that guards a stream's rows and checkpoint.
inline constexpr std::string_view kStreamLeases = "streams";

// Who asks, for what kind of name, and for how long.
struct LeaseTerms {
  std::string kind;
  std::string replica;
  double seconds = 5;
};

using FencesByName = std::map<std::string, std::int64_t>;

struct LeaseGrant {
  std::string name;
  std::int64_t fence = 0;
  // These are of a stream, and no earlier holder can change them any more.
  std::string checkpoint;
  bool checkpoint_is_open = false;
};

// The leases in a store. They expire by the database's clock, so the replicas' clocks do not
// matter. One thread may use this at a time, and a call throws StoreError.
class Leases {
 public:
  virtual ~Leases() = default;

  // Grants up to `most` of the names that are free, have expired, or are this replica's already.
  // The new fence is above both the last one and the one given, which may be from another store.
  // A name that is being written at this moment may be left out.
  virtual std::vector<LeaseGrant> Acquire(const LeaseTerms& terms, const FencesByName& above,
                                          std::size_t most) = 0;
  // Returns the names that have been granted again or released. Expiry alone loses none.
  virtual std::vector<std::string> Renew(const LeaseTerms& terms, const FencesByName& held) = 0;
  // Leaves alone a lease whose fence has changed.
  virtual void Release(const std::string& kind, const FencesByName& held) = 0;
  // The streams with an open checkpoint and no lease in force, in the order of their names.
  virtual std::vector<std::string> Orphans() = 0;
};

// As OpenStore for writing.
std::unique_ptr<Leases> OpenLeases(const std::string& location, std::chrono::milliseconds timeout);

}  // namespace evenphase
