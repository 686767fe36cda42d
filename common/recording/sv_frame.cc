#include "common/recording/sv_frame.h"

#include <limits>

#include "common/recording/bytes.h"

namespace evenphase {
namespace {

constexpr std::uint32_t kValidity = 0x3;
constexpr std::uint32_t kQuestionable = 0x3;
// IEC 61869-9 marks a clipped value as out of range.
constexpr std::uint32_t kOverflowOrOutOfRange = 0x4U | 0x8U;
// Bad reference, oscillatory, failure, old, inconsistent and inaccurate.
constexpr std::uint32_t kDoubts = 0x3F0;
constexpr std::uint32_t kSubstitutedOrBlocked = 0x400U | 0x1000U;
constexpr std::uint32_t kTest = 0x800;
constexpr std::uint32_t kDerived = 0x2000;

bool IsInvalidQuality(std::uint32_t quality) {
  return (quality & kValidity) != 0 && (quality & kValidity) != kQuestionable;
}

// For another reason than clipping.
bool IsQuestionable(std::uint32_t quality) {
  return (quality & kOverflowOrOutOfRange) == 0 && (quality & (kValidity | kDoubts)) != 0;
}

std::uint32_t Number(std::string_view bytes, std::size_t offset, std::size_t size) {
  return static_cast<std::uint32_t>(UnsignedAt(bytes, offset, size, ByteOrder::kBig));
}

struct LinkHeader {
  std::size_t sender_at = 0;
  std::size_t type_at = 0;
  std::size_t size = 0;
};

std::optional<LinkHeader> LinkHeaderOf(int link_type) {
  switch (link_type) {
    case 1:  // Ethernet
      return LinkHeader{6, 12, 14};
    case 113:  // Linux cooked
      return LinkHeader{6, 14, 16};
    case 276:  // Linux cooked, version 2
      return LinkHeader{12, 0, 20};
    default:
      return std::nullopt;
  }
}

// The bytes that follow this EtherType, up to and including the next one. 0 if it is no tag.
std::size_t TagSize(std::uint32_t type) {
  if (type == 0x8100 || type == 0x88A8 || type == 0x9100) return 4;
  return type == 0x892F ? 6 : 0;  // HSR
}

struct Element {
  std::uint32_t tag = 0;
  std::string_view value;
};

// Takes one BER element off the front of `bytes`.
std::optional<Element> TakeElement(std::string_view& bytes) {
  if (bytes.size() < 2) return std::nullopt;
  std::size_t header = 2;
  std::size_t length = Number(bytes, 1, 1);
  if (length >= 0x80) {
    const std::size_t digits = length - 0x80;
    header += digits;
    if (digits == 0 || digits > 4 || bytes.size() < header) return std::nullopt;
    length = Number(bytes, 2, digits);
  }
  if (length > bytes.size() - header) return std::nullopt;
  const Element element = {Number(bytes, 0, 1), bytes.substr(header, length)};
  bytes.remove_prefix(header + length);
  return element;
}

// The standard fixes the widths, but encoders made from its ASN.1 write the fewest bytes.
std::optional<std::uint32_t> Integer(std::string_view value) {
  if (value.size() == 5 && value[0] == 0) value.remove_prefix(1);
  if (value.empty() || value.size() > 4) return std::nullopt;
  return Number(value, 0, value.size());
}

void ReadData(std::string_view data, SvAsdu& asdu) {
  asdu.data_bytes = data.size();
  if (data.size() != kSvDataBytes) return;
  for (std::size_t c = 0; c < kSvChannels; ++c) {
    asdu.sample.values[c] = static_cast<std::int32_t>(Number(data, 8 * c, 4));
    asdu.sample.qualities[c] = Number(data, 8 * c + 4, 4);
  }
}

void SetRate(std::uint32_t rate, std::optional<std::uint32_t> mode, SvAsdu& asdu) {
  // The default mode is per cycle, yet some senders give 4000 without a mode.
  constexpr std::uint32_t kMostPerCycle = 1024;
  if (rate > 0xFFFF || mode > 1U) return;
  (mode == 1U || rate > kMostPerCycle ? asdu.samples_per_second : asdu.samples_per_cycle) =
      static_cast<int>(rate);
}

bool ReadAsdu(std::string_view bytes, SvAsdu& asdu) {
  std::optional<std::uint32_t> count;
  std::optional<std::uint32_t> mode;
  std::uint32_t rate = 0;
  bool named = false;
  while (!bytes.empty()) {
    const std::optional<Element> field = TakeElement(bytes);
    if (!field) return false;
    switch (field->tag) {
      case 0x80:
        asdu.sv_id = field->value.substr(0, field->value.find('\0'));
        named = true;
        break;
      case 0x82:
        count = Integer(field->value);
        break;
      case 0x83:
        asdu.revision = Integer(field->value).value_or(0);
        break;
      case 0x85:
        asdu.synchronised = Integer(field->value) != 0U;
        break;
      case 0x86:
        rate = Integer(field->value).value_or(0);
        break;
      case 0x87:
        ReadData(field->value, asdu);
        break;
      case 0x88:
        mode = Integer(field->value);
        break;
      default:  // The data set's name, the refresh time and the grandmaster's identity.
        break;
    }
  }
  SetRate(rate, mode, asdu);
  asdu.sample.count = count.value_or(0);
  return named && count && *count <= 0xFFFF && asdu.data_bytes > 0;
}

// The header's own length is not used, as senders disagree on what it counts.
bool ReadPdu(std::string_view bytes, SvFrame& frame) {
  constexpr std::size_t kHeaderSize = 8;
  if (bytes.size() < kHeaderSize) return false;
  frame.app_id = static_cast<std::uint16_t>(Number(bytes, 0, 2));
  frame.simulated = Number(bytes, 4, 1) >= 0x80;
  bytes.remove_prefix(kHeaderSize);
  std::optional<Element> pdu = TakeElement(bytes);
  if (!pdu || pdu->tag != 0x60) return false;
  std::optional<std::uint32_t> declared;
  while (std::optional<Element> part = TakeElement(pdu->value)) {
    if (part->tag == 0x80) declared = Integer(part->value);
    if (part->tag != 0xA2) continue;
    while (!part->value.empty()) {
      const std::optional<Element> asdu = TakeElement(part->value);
      if (!asdu || asdu->tag != 0x30 || !ReadAsdu(asdu->value, frame.asdus.emplace_back()))
        return false;
    }
  }
  return !frame.asdus.empty() && declared == frame.asdus.size();
}

}  // namespace

std::vector<AnalogChannel> SvChannels() {
  std::vector<AnalogChannel> channels(kSvChannels);
  for (std::size_t c = 0; c < kSvChannels; ++c) {
    channels[c].name = kSvChannelNames[c];
    channels[c].unit = c < kSvFirstVoltage ? "A" : "V";
    channels[c].resolution = 1 / SvCountsPerUnit(c);
  }
  return channels;
}

bool SvSample::IsInvalid(std::size_t channel) const { return IsInvalidQuality(qualities[channel]); }

bool SvSample::IsClipped(std::size_t channel) const {
  return (qualities[channel] & kOverflowOrOutOfRange) != 0;
}

bool SvSample::IsSuspect() const {
  for (std::size_t c = 0; c < kSvChannels; ++c) {
    if (IsSvNeutral(c) || IsInvalid(c)) continue;
    if (IsQuestionable(qualities[c]) || (qualities[c] & (kSubstitutedOrBlocked | kTest)) != 0)
      return true;
  }
  return false;
}

double SvSample::Value(std::size_t channel) const {
  return IsInvalid(channel) ? std::numeric_limits<double>::quiet_NaN()
                            : values[channel] / SvCountsPerUnit(channel);
}

std::vector<std::string_view> DescribeSvQuality(std::uint32_t quality, std::size_t channel) {
  std::vector<std::string_view> marks;
  if (IsInvalidQuality(quality)) {
    marks.emplace_back("invalid; such values are left absent");
  } else if (IsQuestionable(quality)) {
    marks.emplace_back("questionable; such values are used");
  }
  if ((quality & kOverflowOrOutOfRange) != 0)
    marks.emplace_back("as overflowing or out of range; the true peak is not known");
  if ((quality & kSubstitutedOrBlocked) != 0)
    marks.emplace_back("substituted or blocked; such values are used, but were not measured");
  if ((quality & kTest) != 0) marks.emplace_back("as test data; such values are used");
  // A neutral usually is.
  if ((quality & kDerived) != 0 && !IsSvNeutral(channel))
    marks.emplace_back("derived from other channels; the zero sequence may not be measured");
  return marks;
}

SvVerdict DecodeSvFrame(const Packet& packet, SvFrame& frame) {
  frame.asdus.clear();
  const std::optional<LinkHeader> link = LinkHeaderOf(packet.link_type);
  if (!link) return SvVerdict::kUnknownLink;
  std::string_view bytes = packet.bytes;
  if (bytes.size() < link->size) return SvVerdict::kOtherTraffic;
  frame.sender = bytes.substr(link->sender_at, 6);
  std::uint32_t type = Number(bytes, link->type_at, 2);
  bytes.remove_prefix(link->size);
  for (std::size_t size = TagSize(type); size > 0 && size <= bytes.size(); size = TagSize(type)) {
    type = Number(bytes, size - 2, 2);
    bytes.remove_prefix(size);
  }
  if (type != 0x88BA) return SvVerdict::kOtherTraffic;
  if (ReadPdu(bytes, frame)) return SvVerdict::kDecoded;
  frame.asdus.clear();
  return SvVerdict::kMalformed;
}

}  // namespace evenphase
