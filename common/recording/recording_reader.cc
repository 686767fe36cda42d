#include "common/recording/recording_reader.h"

#include <fmt/core.h>

#include <array>
#include <cmath>
#include <filesystem>
#include <string_view>
#include <utility>

#include "common/base/text.h"
#include "common/recording/capture_file.h"
#include "common/recording/comtrade_files.h"
#include "common/recording/comtrade_reader.h"
#include "common/recording/csv_reader.h"
#include "common/recording/line_reader.h"
#include "common/recording/sv_reader.h"
#include "common/recording/wav_header.h"
#include "common/recording/wav_reader.h"

namespace evenphase {
namespace {

void RefuseOtherFormats(const std::string& path, std::string_view start) {
  constexpr std::array<std::pair<std::string_view, std::string_view>, 7> kSignatures = {{
      {"a RIFF file other than WAV", "RIFF"},
      {"FLAC", "fLaC"},
      {"Wave64", "riff\x2E\x91"},
      {"a ZIP archive or a workbook", "PK\x03\x04"},
      {"a workbook", "\xD0\xCF\x11\xE0"},
      {"gzip", "\x1F\x8B"},
      {"a MATLAB file", "MATLAB 5.0 MAT"},
  }};
  for (const auto& [format, bytes] : kSignatures) {
    if (!start.starts_with(bytes)) continue;
    throw InputError({.file = path,
                      .cause = fmt::format("{} is not a format that is read", format),
                      .remedy = "give a COMTRADE (.cfg or .cff), CSV, WAV, pcap or pcapng file"});
  }
  const std::string extension = ToLower(std::filesystem::path(path).extension().string());
  if (extension == ".wav" || extension == ".pcap" || extension == ".pcapng") {
    throw InputError({.file = path,
                      .cause = fmt::format("it does not start as a {} file does", extension),
                      .remedy = "save it again in that format, or correct its name"});
  }
}

}  // namespace

std::unique_ptr<RecordingReader> OpenRecording(const std::string& path,
                                               const ReaderOptions& options,
                                               const NoteSink& notes) {
  if (const auto rate_hz = options.sample_rate_hz;
      rate_hz && (!std::isfinite(*rate_hz) || *rate_hz <= 0)) {
    throw InputError({.field = "--rate",
                      .cause = "it is not a number above zero",
                      .remedy = "give the samples per second"});
  }
  std::string start(16, '\0');
  if (!IsComtradePath(path)) OpenBytes(path).read(start.data(), std::ssize(start));
  if (IsCapture(start)) return OpenSampledValues(path, options, notes);
  if (!options.sv_stream.empty()) {
    throw InputError({.file = path,
                      .field = "--sv-stream",
                      .cause = "this is not a packet capture",
                      .remedy = "leave it out"});
  }
  if (IsComtradePath(path)) return OpenComtrade(path, options, notes);
  if (IsWav(start)) return OpenWav(path, options, notes);
  RefuseOtherFormats(path, start);
  return OpenCsv(path, options, notes);
}

std::vector<std::string> RecordingFiles(const std::string& path) {
  if (!IsComtradePath(path)) return {path};
  const ComtradeFiles files = FindComtradeFiles(path);
  return {files.config_path, files.data_path};
}

}  // namespace evenphase
