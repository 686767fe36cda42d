#include "services/sequence/server/service_store.h"

#include "common/runtime/log.h"

namespace evenphase {

ServiceStore::ServiceStore(StoreSettings settings, const std::optional<std::string>& flag,
                           Metrics& metrics) {
  constexpr std::string_view kRemedy = "give --store, or set `location` in the site's [store]";
  if (flag) {
    if (flag->empty()) throw InputError(EmptyStoreLocation());
    settings.location = *flag;
    settings.is_default = false;
  }
  if (settings.location == kNoStore) {
    Log(LogLevel::kInfo, "no store, so no history is kept", {{"remedy", kRemedy}});
    return;
  }
  if (settings.location == kScratchStore) {
    settings.location = scratch_.emplace().Path("evenphase.db");
    Log(LogLevel::kInfo, "scratch store, so the history is removed at the end",
        {{"remedy", kRemedy}});
  }
  try {
    writer_.emplace(settings, metrics);
    location_ = settings.location;
  } catch (const InputError& error) {
    if (!settings.is_default) throw;
    is_unusable_ = true;
    Log(LogLevel::kError,
        "the store beside the site file cannot be used: measuring goes on, but no history is kept",
        {{"cause", error.what()}, {"remedy", kRemedy}});
  }
}

}  // namespace evenphase
