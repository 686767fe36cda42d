#include "common/export/comtrade_writer.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <limits>

#include "common/history/utc.h"
#include "common/signal/samples.h"

namespace evenphase {
namespace {

constexpr std::int32_t kMissing = std::numeric_limits<std::int32_t>::lowest();
constexpr std::int32_t kLargestCount = std::numeric_limits<std::int32_t>::max();

// A field holds no comma or line break, and at most 64 bytes of whole UTF-8 characters.
std::string StationField(std::string text) {
  constexpr std::size_t kLongest = 64;
  std::ranges::replace_if(text, [](unsigned char c) { return c == ',' || c < ' '; }, '_');
  std::size_t length = std::min(text.size(), kLongest);
  while (length > 0 && (static_cast<unsigned char>(text[length]) & 0xC0U) == 0x80U) --length;
  return text.substr(0, length);
}

// dd/mm/yyyy,hh:mm:ss.ssssss
std::string DateField(std::int64_t unix_ns) {
  const std::string iso = FormatUtc(unix_ns + 500, 6);
  return fmt::format("{}/{}/{},{}", iso.substr(8, 2), iso.substr(5, 2), iso.substr(0, 4),
                     iso.substr(11, 15));
}

// The power of ten that one count stands for.
int GainExponent(const std::vector<double>& values) {
  double peak = 1e-6;
  for (const double value : values) {
    if (IsUsable(value)) peak = std::max(peak, std::abs(value));
  }
  return static_cast<int>(std::ceil(std::log10(peak / 2e9)));
}

void AppendLittleEndian(std::string& bytes, std::uint64_t value, unsigned count) {
  for (unsigned n = 0; n < count; ++n) bytes += static_cast<char>(value >> (8 * n));
}

}  // namespace

ComtradeText FormatComtrade(const ComtradeRecord& record) {
  const std::size_t rows = record.status.size();
  // Whole microseconds are too coarse for a fast record, and a finer tick overflows in a long one.
  const double seconds = static_cast<double>(rows) / record.sample_rate_hz;
  const double tick_us = record.sample_rate_hz > 100'000 && seconds < 42 ? 0.01 : 1;

  ComtradeText text;
  text.cfg = fmt::format("{},evenphase,2013\r\n{},{}A,1D\r\n", StationField(record.station),
                         record.channels.size() + 1, record.channels.size());
  std::vector<double> gains;
  for (const ComtradeRecord::Channel& channel : record.channels) {
    const int exponent = GainExponent(channel.values);
    gains.push_back(std::pow(10.0, exponent));
    text.cfg += fmt::format("{},{},{},,{},1E{},0,0,{},{},1,1,P\r\n", gains.size(), channel.name,
                            channel.phase, channel.unit, exponent, -kLargestCount, kLargestCount);
  }
  // The times are UTC, from a clock of unknown quality (F) that knows no leap seconds (3).
  text.cfg +=
      fmt::format("1,{},,,0\r\n{}\r\n1\r\n{},{}\r\n{}\r\n{}\r\nBINARY32\r\n{}\r\n0,0\r\nF,3\r\n",
                  record.status_name, record.nominal_frequency_hz, record.sample_rate_hz, rows,
                  DateField(record.start_unix_ns), DateField(record.trigger_unix_ns), tick_us);

  text.dat.reserve(rows * (10 + 4 * gains.size()));
  for (std::size_t n = 0; n < rows; ++n) {
    const double microseconds = 1e6 * static_cast<double>(n) / record.sample_rate_hz;
    AppendLittleEndian(text.dat, n + 1, 4);
    AppendLittleEndian(text.dat, std::llround(microseconds / tick_us), 4);
    for (std::size_t c = 0; c < gains.size(); ++c) {
      const double value = record.channels[c].values[n];
      AppendLittleEndian(text.dat, IsUsable(value) ? std::llround(value / gains[c]) : kMissing, 4);
    }
    AppendLittleEndian(text.dat, record.status[n] ? 1 : 0, 2);
  }
  return text;
}

}  // namespace evenphase
