#include "common/runtime/log.h"

#include <spdlog/sinks/stdout_sinks.h>
#include <spdlog/spdlog.h>

#include <cmath>

#include "common/base/text.h"

namespace evenphase {

const std::vector<std::string>& LogLevelNames() {
  static const std::vector<std::string> kNames = {"debug", "info", "warning", "error"};
  return kNames;
}

void StartLogging(const std::string& program, const std::string& level_name) {
  spdlog::set_default_logger(spdlog::stderr_logger_mt(program));
  spdlog::set_pattern(R"({"time":"%Y-%m-%dT%H:%M:%S.%eZ","level":"%l","program":"%n",%v})",
                      spdlog::pattern_time_type::utc);
  ChangeLogLevel(level_name);
}

void ChangeLogLevel(const std::string& level_name) {
  spdlog::set_level(spdlog::level::from_str(level_name));
}

void Log(LogLevel level, std::string_view event, std::initializer_list<LogField> fields) {
  std::string line = "\"event\":" + JsonString(event);
  for (const auto& [key, value] : fields) {
    line += "," + JsonString(key) + ":";
    if (const auto* number = std::get_if<double>(&value)) {
      line += std::isfinite(*number) ? fmt::format("{}", *number) : "null";
    } else {
      line += JsonString(std::get<std::string_view>(value));
    }
  }
  spdlog::log(spdlog::level::from_str(LogLevelNames()[static_cast<std::size_t>(level)]), "{}",
              line);
}

void LogAtAnyLevel(std::string_view event, std::initializer_list<LogField> fields) {
  LogLevel level = LogLevel::kError;
  if (spdlog::should_log(spdlog::level::warn)) level = LogLevel::kWarning;
  if (spdlog::should_log(spdlog::level::info)) level = LogLevel::kInfo;
  Log(level, event, fields);
}

}  // namespace evenphase
