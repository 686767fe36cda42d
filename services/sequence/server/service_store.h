#pragma once

#include <optional>
#include <string>

#include "common/base/scratch_folder.h"
#include "services/sequence/server/store_writer.h"

namespace evenphase {

// The store that the site and the flag choose, if any, for as long as the service runs.
class ServiceStore {
 public:
  // Throws InputError for a location that somebody chose and that cannot be a store.
  ServiceStore(StoreSettings settings, const std::optional<std::string>& flag, Metrics& metrics);

  // Null and absent without a store.
  StoreWriter* writer() { return writer_ ? &*writer_ : nullptr; }
  const std::optional<std::string>& location() const { return location_; }
  bool is_scratch() const { return scratch_.has_value(); }
  // There should be a store, but the default one cannot be used.
  bool is_unusable() const { return is_unusable_; }
  bool IsUp() const { return writer_ && writer_->IsUp(); }

 private:
  std::optional<ScratchFolder> scratch_;
  std::optional<std::string> location_;
  std::optional<StoreWriter> writer_;
  bool is_unusable_ = false;
};

}  // namespace evenphase
