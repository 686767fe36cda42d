#include <algorithm>
#include <cmath>

#include "common/store/blob.h"
#include "common/store/codec.h"

namespace evenphase {
namespace {

constexpr std::uint8_t kSummaryVersion = 1;
constexpr std::uint8_t kSpectraVersion = 1;

// A rounded subgroup is a whole number of steps, and the largest has at least 2^20 of them.
constexpr int kStepBits = 20;
// Differences of such counts are exact in a double.
constexpr double kMostSteps = 0x1p51;

template <typename Blob, typename IntervalType>
void HeadFields(Blob& blob, IntervalType& interval) {
  blob.Fields(interval.start_unix_ns, interval.end_unix_ns, interval.start_seconds,
              interval.covered_seconds, interval.complete, interval.disturbed, interval.remarks,
              interval.nominal_frequency_hz, interval.nominal_volts, interval.line_to_line);
}

bool HasExtremes(const Statistic& statistic) {
  return statistic.lowest != statistic.value || statistic.highest != statistic.value;
}

// The step is 2 to this power. Absent if the numbers do not fit such steps, and must stay exact.
std::optional<std::int64_t> StepExponent(const SpectrumStatistics& spectrum) {
  double largest = 0;
  for (const auto* list : {&spectrum.harmonics, &spectrum.interharmonics}) {
    for (const Statistic& subgroup : *list) largest = std::max(largest, std::abs(subgroup.value));
  }
  if (!std::isfinite(largest)) return std::nullopt;
  const int exponent = largest > 0 ? std::ilogb(largest) - kStepBits : 0;
  const double limit = largest > 0 ? std::ldexp(kMostSteps, exponent) : 0;
  for (const auto* list : {&spectrum.harmonics, &spectrum.interharmonics}) {
    for (const auto& [value, lowest, highest] : *list) {
      if (!(lowest >= 0 && lowest <= value && value <= highest && highest <= limit)) {
        return std::nullopt;
      }
    }
  }
  return exponent;
}

void WriteSubgroups(BlobWriter& blob, const std::vector<Statistic>& subgroups,
                    const std::optional<std::int64_t>& exponent) {
  const auto steps = [&](double number) {
    return static_cast<std::uint64_t>(
        std::llround(std::ldexp(number, -static_cast<int>(*exponent))));
  };
  blob.Count(subgroups.size());
  for (const auto& [value, lowest, highest] : subgroups) {
    if (exponent) {
      blob.Count(steps(lowest));
      blob.Count(steps(value) - steps(lowest));
      blob.Count(steps(highest) - steps(value));
    } else {
      blob.Fields(value, lowest, highest);
    }
  }
}

std::vector<Statistic> ReadSubgroups(BlobReader& blob,
                                     const std::optional<std::int64_t>& exponent) {
  const auto next = [&] {
    return std::ldexp(static_cast<double>(blob.Count()), static_cast<int>(*exponent));
  };
  std::vector<Statistic> subgroups(blob.Length());
  for (auto& [value, lowest, highest] : subgroups) {
    if (exponent) {
      lowest = next();
      value = lowest + next();
      highest = value + next();
    } else {
      blob.Fields(value, lowest, highest);
    }
  }
  return subgroups;
}

}  // namespace

std::string EncodeSummary(const Interval& interval) {
  BlobWriter blob(kSummaryVersion);
  HeadFields(blob, interval);
  blob.Count(std::ranges::count_if(interval.quantities,
                                   [](const auto& statistic) { return statistic.has_value(); }));
  for (std::size_t q = 0; q < kQuantities; ++q) {
    const std::optional<Statistic>& statistic = interval.quantities[q];
    if (!statistic) continue;
    blob.Count(2 * q + (HasExtremes(*statistic) ? 1 : 0));
    blob.Field(statistic->value);
    if (HasExtremes(*statistic)) blob.Fields(statistic->lowest, statistic->highest);
  }
  return std::move(blob).Finish();
}

void DecodeSummary(std::string_view bytes, Interval& interval) {
  BlobReader blob(bytes, kSummaryVersion);
  HeadFields(blob, interval);
  for (std::size_t left = blob.Length(); left > 0; --left) {
    const std::uint64_t tag = blob.Count();
    if (tag / 2 >= kQuantities) throw BlobError("it holds an unknown quantity");
    const auto value = blob.Next<double>();
    Statistic& statistic = interval.quantities[tag / 2].emplace(Statistic{value, value, value});
    if (tag % 2 == 1) blob.Fields(statistic.lowest, statistic.highest);
  }
  blob.Finish();
}

std::string EncodeSpectra(const Interval& interval) {
  BlobWriter blob(kSpectraVersion);
  std::size_t channels = interval.spectra.size();
  while (channels > 0 && interval.spectra[channels - 1] == SpectrumStatistics{}) --channels;
  blob.Count(channels);
  for (std::size_t c = 0; c < channels; ++c) {
    const SpectrumStatistics& spectrum = interval.spectra[c];
    const std::optional<std::int64_t> exponent =
        interval.kind == IntervalKind::kThreeSeconds ? StepExponent(spectrum) : std::nullopt;
    blob.Field(exponent);
    WriteSubgroups(blob, spectrum.harmonics, exponent);
    WriteSubgroups(blob, spectrum.interharmonics, exponent);
  }
  return std::move(blob).Finish();
}

void DecodeSpectra(std::string_view bytes, Interval& interval) {
  BlobReader blob(bytes, kSpectraVersion);
  const std::size_t channels = blob.Length(interval.spectra.size());
  for (std::size_t c = 0; c < channels; ++c) {
    const auto exponent = blob.Next<std::optional<std::int64_t>>();
    interval.spectra[c].harmonics = ReadSubgroups(blob, exponent);
    interval.spectra[c].interharmonics = ReadSubgroups(blob, exponent);
  }
  blob.Finish();
}

}  // namespace evenphase
