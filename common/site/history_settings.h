#pragma once

#include <string>
#include <string_view>

#include "common/config/config_table.h"
#include "common/history/quality_settings.h"
#include "common/history/retention.h"

// The site file's [quality] and [store].
namespace evenphase {

// The two locations that are neither a path nor a URL.
inline constexpr std::string_view kNoStore = "none";
inline constexpr std::string_view kScratchStore = "scratch";  // Removed when the service stops.

struct StoreSettings {
  std::string location = std::string(kNoStore);
  // Nobody chose the location, so a service that cannot use it goes on without a store.
  bool is_default = true;
  Retention retention;
  // What may wait in memory while the database is slow or away.
  double queue_megabytes = 256;
};

// Of --store "".
Problem EmptyStoreLocation();

// The `quality` table of `parent`, if there is one, over the `inherited` settings.
QualitySettings ReadQualitySettings(const ConfigTable& parent, const QualitySettings& inherited);

StoreSettings ReadStoreSettings(const ConfigTable& root);

}  // namespace evenphase
