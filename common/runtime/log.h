#pragma once

#include <initializer_list>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

// One JSON object a line on standard error: time, level, program, event, and the event's fields.
namespace evenphase {

enum class LogLevel { kDebug, kInfo, kWarning, kError };

struct LogField {
  std::string_view key;
  std::variant<std::string_view, double> value;
};

// In the order of the enumerators.
const std::vector<std::string>& LogLevelNames();

void StartLogging(const std::string& program, const std::string& level_name);
void ChangeLogLevel(const std::string& level_name);
void Log(LogLevel level, std::string_view event, std::initializer_list<LogField> fields = {});
// For what no setting may hide. Its level is info, or the least that is logged if that is higher.
void LogAtAnyLevel(std::string_view event, std::initializer_list<LogField> fields);

}  // namespace evenphase
