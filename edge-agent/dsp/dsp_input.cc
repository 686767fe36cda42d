#include "edge-agent/dsp/dsp_input.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <set>
#include <utility>

#include "common/runtime/clock.h"
#include "common/signal/samples.h"
#include "edge-agent/dsp/command_encoder.h"
#include "edge-agent/dsp/frame_order.h"
#include "edge-agent/dsp/serial_line.h"

namespace evenphase {
namespace {

bool IsSame(const EvpStream& x, const EvpStream& y) {
  return x.channels == y.channels && x.bits == y.bits && x.clock_hz == y.clock_hz &&
         x.divisor == y.divisor && x.range_millivolts == y.range_millivolts &&
         x.range_milliamperes == y.range_milliamperes;
}

InputFormat FormatOf(const EvpStream& stream) {
  InputFormat format = {.sample_rate_hz = SampleRateHz(stream)};
  for (std::size_t channel = 0; channel < kChannels; ++channel) {
    if ((stream.channels >> channel & 1U) == 0) continue;
    const bool is_voltage = channel < kFirstCurrent;
    const double range = (is_voltage ? stream.range_millivolts : stream.range_milliamperes) / 1e3;
    AnalogChannel& added = format.channels.emplace_back();
    added.name = kChannelNames[channel];
    added.unit = is_voltage ? "V" : "A";
    added.resolution = std::ldexp(range, 1 - static_cast<int>(stream.bits));
  }
  return format;
}

// Such a board must drop frames all the time, and no window would ever be whole.
void RequireRoomOnLine(const DspSettings& settings, const EvpSamples& frame) {
  constexpr double kBitsPerOctet = 10;  // With the start and stop bits.
  const double rate_hz = SampleRateHz(frame.stream);
  const double needed_baud = std::ceil(kBitsPerOctet * static_cast<double>(EvpLineOctets(&frame)) *
                                       rate_hz / frame.instants);
  if (!settings.baud || needed_baud <= *settings.baud) return;
  throw InputError(
      {.file = settings.device,
       .field = "stream.dsp.baud",
       .cause = fmt::format("{} channels of {} bits at {:g} Hz, in frames of {} instants, need "
                            "{:.0f} baud, and the line has {}",
                            EvpChannelCount(frame.stream.channels), frame.stream.bits, rate_hz,
                            frame.instants, needed_baud, *settings.baud),
       .remedy =
           "raise the speed at both ends, or send a lower rate, fewer bits or longer frames"});
}

class DspInput : public LiveInput {
 public:
  DspInput(DspSettings settings, InputHooks hooks)
      : settings_(std::move(settings)), hooks_(std::move(hooks)), line_(settings_) {}

  bool Read(RawBlock& block, std::chrono::milliseconds timeout) override;
  bool HasWayBack() const override { return settings_.send != DspSettings::Send::kNothing; }
  void SendSetpoint(const std::optional<DeviceSetpoint>& setpoint) override;
  void SendReferences(std::int64_t first_index, std::span<const PhaseValues> amperes) override;

 private:
  bool TakeOctet(unsigned octet, RawBlock& block);
  bool TakeFrame(RawBlock& block);
  void FillValues(const EvpSamples& frame, std::span<const std::int32_t> counts,
                  RawBlock& block) const;
  void RenewSetpoint();
  // Without a setpoint in force, the command stops the filter.
  void SendCommand(std::int64_t first_index, std::span<const PhaseValues> amperes);
  void NoteOnce(const std::string& note);

  DspSettings settings_;
  InputHooks hooks_;
  SerialLine line_;
  std::array<unsigned char, 4096> octets_ = {};
  std::span<const unsigned char> unread_;
  std::int64_t octets_since_frame_ = 0;
  bool zero_seen_ = false;
  EvpReceiver receiver_ = {};
  FrameOrder order_;
  std::uint64_t restarts_ = 0;
  EvpStream stream_ = {};
  std::shared_ptr<const InputFormat> format_;
  FilterLaw law_;
  std::optional<Instant> setpoint_expiry_;
  std::int64_t renewal_index_ = 0;
  std::set<std::string> notes_;
};

bool DspInput::Read(RawBlock& block, std::chrono::milliseconds timeout) {
  const Instant deadline = Now() + timeout;
  for (bool line_was_read = false;; line_was_read = true) {
    while (!unread_.empty()) {
      const unsigned octet = unread_.front();
      unread_ = unread_.subspan(1);
      if (TakeOctet(octet, block)) return true;
    }
    if (line_was_read && Now() >= deadline) return false;
    const auto wait = std::chrono::ceil<std::chrono::milliseconds>(deadline - Now());
    unread_ = {octets_.data(), line_.Read(octets_, std::max(wait, std::chrono::milliseconds(0)))};
  }
}

bool DspInput::TakeOctet(unsigned octet, RawBlock& block) {
  if (++octets_since_frame_ == std::int64_t{2} * kEvpMostLineOctets) {
    NoteOnce("octets arrive that are no frames; check the baud rate, the cable and the firmware");
  }
  // Whoever joins a stream starts in the middle of a frame, and that is no damage.
  const bool has_joined = std::exchange(zero_seen_, zero_seen_ || octet == 0);
  switch (EvpReceive(&receiver_, octet)) {
    case kEvpGotSamples:
      octets_since_frame_ = 0;
      return TakeFrame(block);
    case kEvpDamaged:
      if (has_joined) hooks_.discarded("damaged", 1);
      break;
    case kEvpGotCommand:
    case kEvpOtherKind:
      hooks_.discarded("other_kind", 1);
      break;
    case kEvpOtherVersion:
      throw InputError({.file = settings_.device,
                        .cause = "the board speaks a version of the link other than 1",
                        .remedy = "update evenphase, or build the firmware with its codec"});
    case kEvpNothing:
      break;
  }
  return false;
}

bool DspInput::TakeFrame(RawBlock& block) {
  EvpSamples frame = {};
  std::array<std::int32_t, kEvpMostCounts> room = {};
  if (!EvpDecodeSamples(&receiver_, &frame, room.data(), room.size())) {
    hooks_.discarded("malformed", 1);
    NoteOnce("a frame has a sound CRC but a wrong length or field; check the firmware's encoder");
    return false;
  }
  const auto counts =
      std::span(room).first(std::size_t{frame.instants} * EvpChannelCount(frame.stream.channels));
  const std::int64_t expected_index = order_.end_index();
  const FrameOrder::Verdict verdict = order_.Place(frame, counts);
  if (verdict == FrameOrder::Verdict::kRepeated) {
    hooks_.discarded("repeated", 1);
    return false;
  }
  if (verdict == FrameOrder::Verdict::kRestarted) {
    renewal_index_ = 0;
    // Ever more seldom, in case each frame claims a run of its own.
    if (std::has_single_bit(++restarts_))
      NoteOnce(fmt::format("the firmware restarted (restart {} on this connection)", restarts_));
  }
  if (!format_ || !IsSame(frame.stream, stream_)) {
    RequireRoomOnLine(settings_, frame);
    stream_ = frame.stream;
    format_ = std::make_shared<const InputFormat>(FormatOf(stream_));
  }
  const bool overrun = (frame.flags & kEvpOverrun) != 0;
  block.format = format_;
  block.first_index = order_.end_index() - frame.instants;
  // An overrun that the counter does not show has lost an unknown number of instants.
  block.restarted = verdict == FrameOrder::Verdict::kRestarted ||
                    (overrun && verdict == FrameOrder::Verdict::kNext);
  block.first_time_unix_ns.reset();
  block.quality = (overrun || block.first_index > expected_index ? kQualityOverrun : 0) |
                  ((frame.flags & kEvpClipped) != 0 ? kQualityClipped : 0);
  FillValues(frame, counts, block);
  RenewSetpoint();
  return true;
}

void DspInput::FillValues(const EvpSamples& frame, std::span<const std::int32_t> counts,
                          RawBlock& block) const {
  const auto half = static_cast<std::int32_t>(1U << (frame.stream.bits - 1));
  const std::vector<AnalogChannel>& channels = format_->channels;
  block.values.clear();
  block.clipped.clear();
  for (std::size_t i = 0; i < counts.size(); ++i) {
    block.values.push_back(counts[i] * channels[i % channels.size()].resolution);
    if (counts[i] == -half || counts[i] == half - 1) block.clipped.push_back(i);
  }
}

void DspInput::SendSetpoint(const std::optional<DeviceSetpoint>& setpoint) {
  // The link has no number for the other strategies, and the firmware would run one that it knows.
  if (!setpoint || (settings_.send == DspSettings::Send::kSetpoints &&
                    !IsInstantaneous(setpoint->law.strategy))) {
    if (std::exchange(setpoint_expiry_, std::nullopt)) SendCommand(order_.end_index() - 1, {});
    return;
  }
  law_ = setpoint->law;
  setpoint_expiry_ = Now() + std::chrono::nanoseconds(ToNanoseconds(setpoint->seconds_left));
  renewal_index_ = 0;
  RenewSetpoint();
}

// Five times in a command's life, so that a few may be lost.
void DspInput::RenewSetpoint() {
  if (settings_.send != DspSettings::Send::kSetpoints || !setpoint_expiry_ || !format_ ||
      order_.end_index() < renewal_index_) {
    return;
  }
  SendCommand(order_.end_index() - 1, {});
  renewal_index_ =
      order_.end_index() + std::llround(settings_.expiry_seconds * format_->sample_rate_hz / 5);
}

void DspInput::SendReferences(std::int64_t first_index, std::span<const PhaseValues> amperes) {
  if (settings_.send == DspSettings::Send::kReferences && setpoint_expiry_ && !amperes.empty()) {
    SendCommand(first_index, amperes);
  }
}

void DspInput::SendCommand(std::int64_t first_index, std::span<const PhaseValues> amperes) {
  const std::optional<std::uint32_t> counter = order_.CounterAt(first_index);
  if (!counter || settings_.send == DspSettings::Send::kNothing) return;
  if (!line_.has_way_back()) {
    NoteOnce("setpoints cannot reach the board; give return_device, or send = \"nothing\"");
    return;
  }
  const double seconds =
      setpoint_expiry_ ? std::min(-SecondsSince(*setpoint_expiry_), settings_.expiry_seconds) : 0;
  const auto age_instants = static_cast<double>(order_.end_index() - 1 - first_index);
  const CommandTerm term = {.run = order_.newest()->run,
                            .counter = *counter,
                            .life_instants = age_instants + seconds * format_->sample_rate_hz};
  // The rest of a frame that is cut here is never sent: the next one's zero ends it.
  if (line_.Write(EncodeCommands(term, law_, amperes))) return;
  hooks_.discarded("unsent", 1);
  NoteOnce("the board does not take its commands, so they are dropped; check the firmware");
}

void DspInput::NoteOnce(const std::string& note) {
  if (notes_.insert(note).second) hooks_.note(settings_.device + ": " + note);
}

}  // namespace

std::unique_ptr<LiveInput> OpenDspInput(const DspSettings& settings, const InputHooks& hooks) {
  return std::make_unique<DspInput>(settings, hooks);
}

}  // namespace evenphase
