#pragma once

#include <array>
#include <string>
#include <string_view>

namespace evenphase {

// A topic is one of these and a name. The protos say which message each carries.
inline constexpr std::string_view kSamplesTopic = "samples/";
inline constexpr std::string_view kReplaysTopic = "replays/";
inline constexpr std::string_view kSpoolsTopic = "spools/";
inline constexpr std::string_view kReceiptsTopic = "receipts/";
inline constexpr std::string_view kMeasurementsTopic = "measurements/";
inline constexpr std::string_view kWiringTopic = "wiring/";
inline constexpr std::string_view kIntervalsTopic = "intervals/";
inline constexpr std::string_view kEventsTopic = "events/";
inline constexpr std::string_view kStatesTopic = "states/";
inline constexpr std::string_view kSetpointsTopic = "setpoints/";
inline constexpr std::string_view kReportsTopic = "reports/";
inline constexpr std::string_view kDisarmsTopic = "disarms/";
inline constexpr std::string_view kReferencesTopic = "references/";
inline constexpr std::string_view kOwnersTopic = "owners/";
inline constexpr std::string_view kHeartbeatsTopic = "heartbeats/";

inline constexpr std::array kTopicKinds = {
    kSamplesTopic, kReceiptsTopic,  kMeasurementsTopic, kIntervalsTopic,  kEventsTopic,
    kStatesTopic,  kSetpointsTopic, kReferencesTopic,   kHeartbeatsTopic, kReplaysTopic,
    kSpoolsTopic,  kOwnersTopic,    kReportsTopic,      kWiringTopic,     kDisarmsTopic};

inline std::string Topic(std::string_view kind, std::string_view name) {
  return std::string(kind).append(name);
}

}  // namespace evenphase
