#include "edge-agent/spool/spool_report.h"

#include <string>
#include <system_error>
#include <utility>

#include "common/runtime/log.h"

namespace evenphase {
namespace {

double Real(std::uint64_t count) { return static_cast<double>(count); }

}  // namespace

SpoolReport::SpoolReport(const Spool& spool, Metrics& metrics)
    : spool_(spool),
      bytes_(metrics.Gauge("evenphase_edge_spool_bytes",
                           "What the spool holds, on disk and in memory.")),
      on_disk_(metrics.Gauge("evenphase_edge_spool_on_disk",
                             "1 while new frames go to the disk, and 0 while they go to memory.")),
      uncommitted_frames_(
          metrics.Gauge("evenphase_edge_spool_uncommitted_frames",
                        "Frames in the spool that the sequence service has not committed.")),
      uncommitted_seconds_(metrics.Gauge("evenphase_edge_spool_uncommitted_seconds",
                                         "The length of the signal in the uncommitted frames.")),
      dropped_(metrics.Counter("evenphase_edge_dropped_frames_total",
                               "Frames that a full spool gave up before they were committed.")),
      damaged_(metrics.Counter("evenphase_edge_spool_damaged_records_total",
                               "Frames in the spool that were cut short or failed their CRC.")),
      write_errors_(metrics.Counter("evenphase_edge_spool_write_errors_total",
                                    "Writes and syncs that the spool's disk refused.")),
      replayed_(metrics.Counter("evenphase_edge_replayed_frames_total",
                                "Frames sent again from the spool.")) {
  const SpoolOptions& options = spool.options();
  metrics.Gauge("evenphase_edge_spool_limit_bytes", "Beyond it the spool drops its oldest frames.")
      .Set(Real(options.limit_bytes));
  Log(LogLevel::kInfo, "spool opened",
      {{"stream", options.stream},
       {"spool", options.folder.value_or("memory")},
       {"id", std::to_string(spool.id())},
       {"limit_mb", Real(options.limit_bytes) / 1e6},
       {"uncommitted_frames", Real(spool.Uncommitted().frames)}});
  Show(false);
}

void SpoolReport::Show(bool has_taker) {
  LogTroubles(has_taker);
  const SpoolBacklog backlog = spool_.Uncommitted();
  const SpoolTally& tally = spool_.tally();
  bytes_.Set(Real(spool_.bytes()));
  on_disk_.Set(spool_.IsOnDisk() ? 1 : 0);
  uncommitted_frames_.Set(Real(backlog.frames));
  uncommitted_seconds_.Set(Real(backlog.signal_ns) / 1e9);
  dropped_.Increment(Real(tally.dropped_frames - shown_.dropped_frames));
  damaged_.Increment(Real(tally.damaged_records - shown_.damaged_records));
  write_errors_.Increment(Real(tally.write_errors - shown_.write_errors));
  shown_ = tally;
}

void SpoolReport::LogTroubles(bool has_taker) {
  const SpoolOptions& options = spool_.options();
  const SpoolTally& tally = spool_.tally();
  if (tally.write_errors > shown_.write_errors) {
    was_sound_ = false;
    if (!std::exchange(told_failing_, true)) {
      Log(LogLevel::kError, "spool cannot write: new frames wait in memory",
          {{"stream", options.stream},
           {"spool", options.folder.value_or("memory")},
           {"cause", std::generic_category().message(tally.last_errno)},
           {"remedy", "free some space, lower spool_mb, or check the disk"}});
    }
  }
  if (tally.damaged_records > shown_.damaged_records) {
    Log(LogLevel::kWarning, "spool damaged: frames are lost",
        {{"stream", options.stream},
         {"frames", Real(tally.damaged_records - shown_.damaged_records)},
         {"remedy", "none after a kill or a power cut; otherwise check the disk"}});
  }
  if (!spool_.IsHalfFull()) told_full_ = false;
  if (tally.dropped_frames > shown_.dropped_frames && !std::exchange(told_full_, true)) {
    Log(has_taker || options.folder ? LogLevel::kWarning : LogLevel::kInfo,
        "spool full: dropping the oldest frames",
        {{"stream", options.stream},
         {"remedy", "check the bus, evenphase-sequence and its store, or raise spool_mb"}});
  }
}

void SpoolReport::ShowRecovery() {
  if (std::exchange(was_sound_, spool_.IsOnDisk()) && spool_.IsOnDisk() &&
      std::exchange(told_failing_, false)) {
    Log(LogLevel::kInfo, "spool writes again", {{"stream", spool_.options().stream}});
  }
}

void SpoolReport::ShowEnd(bool has_taker) {
  Show(has_taker);
  const SpoolBacklog backlog = spool_.Uncommitted();
  if (backlog.frames == 0) return;
  const std::uint64_t lost = spool_.UncommittedFramesInMemory();
  const bool matters = lost > 0 && (has_taker || spool_.options().folder);
  Log(matters ? LogLevel::kWarning : LogLevel::kInfo, "frames stay uncommitted",
      {{"stream", spool_.options().stream},
       {"seconds", Real(backlog.signal_ns) / 1e9},
       {"kept_on_disk", Real(backlog.frames - lost)},
       {"lost", Real(lost)}});
}

}  // namespace evenphase
