#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "common/bus/bus_link.h"
#include "edge-agent/spool/spool.h"
#include "edge-agent/spool/spool_report.h"
#include "evenphase/v1/samples.pb.h"

namespace evenphase {

// The agent's side of delivery without loss. It spools and publishes frames, says what the spool
// holds, and answers the sequence service's receipts. No call waits.
class Courier {
 public:
  // The spool and the bus must outlive it.
  Courier(Spool& spool, BusLink& bus, Metrics& metrics);

  // Adds the stream, the run and the spool's fields. While the bus is away it only spools.
  void Send(v1::SampleFrame frame);
  // Publishes the newest frame's number without its samples, to draw a receipt.
  void Remind();
  void OnReceipt(const v1::FrameReceipt& receipt);
  // Sends the status and the replay that are due. Call it whenever no message waits.
  void Tend();

  bool HasRoomFor(const v1::SampleFrame& frame) const;
  // Asks for a commit at once, and until the next frame is sent.
  void WantCommit();
  // A receipt has named this spool.
  bool has_taker() const { return has_taker_; }
  // Changes whenever the taker gets on.
  std::uint64_t progress() const { return analysed_position_ + spool_.committed_position(); }
  void End();

 private:
  void OnConnected();
  void SendStatus();
  void Replay(std::uint64_t after);
  v1::SampleFrame StandIn(std::uint64_t follows_position) const;
  void WarnUnreadable(const std::string& cause);

  Spool& spool_;
  BusLink& bus_;
  SpoolReport report_;
  std::string stream_;
  std::int64_t run_start_unix_ns_;
  v1::SampleFrame tail_;  // Without samples, where the newest frame ends.
  // Until the bus first answers: where this run's frames begin.
  std::optional<std::uint64_t> unheard_after_;
  std::optional<std::uint64_t> replay_after_;
  std::uint64_t analysed_position_ = 0;
  bool has_taker_ = false;
  bool connected_ = false;
  bool waits_for_commit_ = false;
  bool told_commit_wanted_ = false;
  std::string last_unreadable_;
  Instant began_ = Now();
  Instant status_due_;
  Instant report_due_;
  Instant disk_due_;
};

}  // namespace evenphase
