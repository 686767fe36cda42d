#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <string_view>
#include <vector>

#include "common/recording/capture_file.h"
#include "common/recording/recording_reader.h"

namespace evenphase {

// The data set of IEC 61850-9-2LE, in its order.
inline constexpr std::size_t kSvChannels = 8;
inline constexpr std::size_t kSvFirstVoltage = 4;
inline constexpr std::array<std::string_view, kSvChannels> kSvChannelNames = {
    "Ia", "Ib", "Ic", "In", "Ua", "Ub", "Uc", "Un"};
inline constexpr std::size_t kSvDataBytes = 8 * kSvChannels;

// One count is 1 mA or 10 mV.
constexpr double SvCountsPerUnit(std::size_t channel) {
  return channel < kSvFirstVoltage ? 1000 : 100;
}

constexpr bool IsSvNeutral(std::size_t channel) { return channel % kSvFirstVoltage == 3; }

std::vector<AnalogChannel> SvChannels();

// One instant of a merging unit.
struct SvSample {
  std::uint32_t count = 0;
  std::array<std::int32_t, kSvChannels> values = {};
  std::array<std::uint32_t, kSvChannels> qualities = {};

  bool IsInvalid(std::size_t channel) const;
  bool IsClipped(std::size_t channel) const;
  // A phase is valid, but questionable, substituted or made for a test.
  bool IsSuspect() const;
  // In primary amperes or volts. NaN if it is invalid.
  double Value(std::size_t channel) const;

  bool operator==(const SvSample&) const = default;
};

// What a quality word gives a user to know, each as the end of "Ia is marked ...".
std::vector<std::string_view> DescribeSvQuality(std::uint32_t quality, std::size_t channel);

struct SvAsdu {
  std::string_view sv_id;
  std::uint32_t revision = 0;
  // Absent if the sender does not say.
  std::optional<bool> synchronised;
  // The optional smpRate, by its mode. 0 if there is none.
  int samples_per_cycle = 0;
  int samples_per_second = 0;
  // `sample` has values only if this is kSvDataBytes.
  std::size_t data_bytes = 0;
  SvSample sample;
};

// Its texts point into the packet.
struct SvFrame {
  // The six bytes of the source address.
  std::string_view sender;
  std::uint16_t app_id = 0;
  bool simulated = false;
  std::vector<SvAsdu> asdus;
};

enum class SvVerdict { kDecoded, kOtherTraffic, kUnknownLink, kMalformed };

// Reads Ethernet and Linux cooked packets, past any VLAN and HSR tags. What follows the PDU, such
// as a PRP trailer or a checksum, is ignored.
SvVerdict DecodeSvFrame(const Packet& packet, SvFrame& frame);

}  // namespace evenphase
