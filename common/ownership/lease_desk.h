#pragma once

#include <cstdint>
#include <string>

namespace evenphase {

// Where an Agreement orders its leases. No call waits, and the answers come later.
class LeaseDesk {
 public:
  virtual ~LeaseDesk() = default;

  // Keeps asking for a lease with a fence above this one, and then keeps renewing it.
  virtual void Ask(const std::string& replica, const std::string& name, std::int64_t above) = 0;
  // Stops that, and gives the lease back. No more answers to the last Ask follow.
  virtual void Drop(const std::string& name) = 0;
};

}  // namespace evenphase
