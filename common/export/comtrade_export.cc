#include "common/export/comtrade_export.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <filesystem>
#include <fstream>
#include <iterator>
#include <utility>

#include "common/base/error.h"
#include "common/base/output_file.h"
#include "common/export/comtrade_writer.h"
#include "common/history/quality_settings.h"
#include "common/history/utc.h"

namespace evenphase {
namespace {

namespace fs = std::filesystem;

// "feeder-7_20260301T121000.250Z_dip"
std::string FileStem(const Event& event, const std::string& station) {
  constexpr std::size_t kLongestStation = 64;
  std::string name;
  for (const char c : station) {
    const bool plain = (c >= '0' && c <= '9') || (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z');
    if (plain || (!name.empty() && name.back() != '_')) name += plain || c == '-' ? c : '_';
  }
  name.resize(std::min(name.size(), kLongestStation));
  if (!name.empty() && name.back() != '_') name += '_';
  std::string time = FormatUtc(event.start_unix_ns, 3);
  std::erase_if(time, [](char c) { return c == '-' || c == ':'; });
  return fmt::format("{}{}_{}", name, time, NameOf(event.kind));
}

// A three-wire stream is written as it was measured, so that no reader takes its zero sequence for
// a measured zero.
std::vector<ComtradeRecord::Channel> Channels(const StreamFormat& format,
                                              const std::vector<Sample>& samples) {
  const bool lines = QualitySettings().IsLineToLine(format);
  std::vector<ComtradeRecord::Channel> channels;
  for (std::size_t c = 0; c < kChannels; ++c) {
    const bool derived = lines && format.third_current_derived && c == kFirstCurrent + 1;
    if (!format.present[c] || derived) continue;
    const bool is_voltage = c < kFirstCurrent;
    const bool is_line = is_voltage && lines;
    const std::size_t p = c % kPhases;
    const std::string phase = std::string("ABCA").substr(p, is_line ? 2 : 1);
    ComtradeRecord::Channel& channel = channels.emplace_back();
    channel.name = (is_voltage ? "V" : "I") + phase;
    channel.phase = phase;
    channel.unit = is_voltage ? "V" : "A";
    channel.values.reserve(samples.size());
    for (const Sample& sample : samples) {
      channel.values.push_back(is_line ? sample[p] - sample[(p + 1) % kPhases] : sample[c]);
    }
  }
  return channels;
}

ComtradeRecord ToRecord(const Event& event, const WaveformPiece& piece, bool is_tail,
                        const std::string& station) {
  const double rate_hz = event.format.sample_rate_hz;
  ComtradeRecord record;
  record.station = station;
  record.sample_rate_hz = rate_hz;
  record.nominal_frequency_hz = event.format.nominal_frequency_hz;
  record.start_unix_ns = piece.start_unix_ns;
  record.trigger_unix_ns =
      event.start_unix_ns + (is_tail ? std::llround(1e9 * event.duration_seconds) : 0);
  record.channels = Channels(event.format, piece.samples);
  record.status_name = NameOf(event.kind);
  const double first_seconds = static_cast<double>(piece.start_unix_ns - event.start_unix_ns) / 1e9;
  for (std::size_t n = 0; n < piece.samples.size(); ++n) {
    const double seconds = first_seconds + static_cast<double>(n) / rate_hz;
    record.status.push_back(seconds >= 0 && seconds < event.duration_seconds);
  }
  return record;
}

// Whether writing the bytes there would lose nothing.
bool IsFreeFor(const fs::path& path, const std::string& bytes) {
  std::error_code error;
  if (!fs::exists(fs::symlink_status(path, error))) return true;
  if (fs::file_size(path, error) != bytes.size()) return false;
  std::ifstream file(path, std::ios::binary);
  return std::equal(bytes.begin(), bytes.end(), std::istreambuf_iterator<char>(file),
                    std::istreambuf_iterator<char>());
}

}  // namespace

std::vector<ComtradeFile> ToComtrade(const Event& event, const std::string& station) {
  std::vector<ComtradeFile> files;
  for (std::size_t n = 0; n < event.waveform.size(); ++n) {
    if (event.waveform[n].samples.empty()) continue;
    const std::string stem = FileStem(event, station) + (n == 0 ? "" : "_end");
    ComtradeText text = FormatComtrade(ToRecord(event, event.waveform[n], n > 0, station));
    files.push_back({stem + ".cfg", std::move(text.cfg)});
    files.push_back({stem + ".dat", std::move(text.dat)});
  }
  return files;
}

std::vector<std::string> WriteEventComtrade(const Event& event, const std::string& station,
                                            const std::string& folder) {
  const std::vector<ComtradeFile> files = ToComtrade(event, station);
  if (files.empty()) return {};
  std::error_code error;
  fs::create_directories(folder, error);
  if (error) {
    throw InputError({.file = folder,
                      .cause = "cannot be made a folder: " + error.message(),
                      .remedy = "name a folder that you may write to"});
  }
  const std::size_t stem_length = FileStem(event, station).size();
  std::vector<std::string> paths;
  for (int copy = 1; paths.size() < files.size(); ++copy) {
    paths.clear();
    for (const ComtradeFile& file : files) {
      std::string name = file.name;
      if (copy > 1) name.insert(stem_length, fmt::format("-{}", copy));
      if (!IsFreeFor(fs::path(folder) / name, file.bytes)) break;
      paths.push_back(fs::path(folder) / name);
    }
  }
  // Backwards, so that a configuration never stands without its data.
  for (std::size_t n = files.size(); n-- > 0;) WriteFile(paths[n], files[n].bytes);
  return paths;
}

}  // namespace evenphase
