#include "edge-agent/open_spool.h"

#include <algorithm>
#include <cmath>
#include <filesystem>

#include "common/runtime/clock.h"
#include "common/runtime/log.h"

namespace evenphase {

std::unique_ptr<Spool> OpenSpool(const StreamSettings& stream,
                                 const std::optional<std::string>& site_file) {
  SpoolOptions options = {
      .stream = stream.name,
      .now_unix_us = static_cast<std::uint64_t>(std::max<std::int64_t>(0, NowUnixNs() / 1000))};
  const std::optional<std::string>& chosen = stream.spool.location;
  if (chosen && *chosen != kMemorySpool) options.folder = chosen;
  if (!chosen && stream.live && site_file)
    options.folder =
        std::filesystem::path(*site_file).parent_path() / "evenphase-spool" / stream.name;
  if (options.folder) options.limit_bytes = kDiskSpoolBytes;
  if (stream.spool.megabytes) options.limit_bytes = std::llround(1e6 * *stream.spool.megabytes);
  try {
    return std::make_unique<Spool>(options);
  } catch (const UnwritableSpool& error) {
    if (chosen) throw;
    Log(LogLevel::kError, "no spool on disk: a restart or a long outage will lose samples",
        {{"stream", stream.name}, {"cause", error.what()}});
  }
  // The size was meant for a disk.
  options.folder.reset();
  options.limit_bytes = std::min(options.limit_bytes, kMemorySpoolBytes);
  return std::make_unique<Spool>(options);
}

}  // namespace evenphase
