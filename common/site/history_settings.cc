#include "common/site/history_settings.h"

#include <algorithm>
#include <array>
#include <filesystem>
#include <utility>
#include <vector>

#include "common/base/text.h"

namespace evenphase {
namespace {

using RetentionKey = std::pair<std::string_view, std::optional<double> Retention::*>;
constexpr auto kRetentionKeys = std::to_array<RetentionKey>({
    {"keep_3s_days", &Retention::three_second_days},
    {"keep_10s_days", &Retention::ten_second_days},
    {"keep_10min_days", &Retention::ten_minute_days},
    {"keep_2h_days", &Retention::two_hour_days},
    {"keep_events_days", &Retention::event_days},
    {"keep_waveforms_days", &Retention::waveform_days},
});

bool IsForever(const ConfigTable& table, std::string_view key) {
  try {
    return ToLower(table.Text(key)) == "forever";
  } catch (const InputError&) {
    return false;
  }
}

std::optional<double> ReadDays(const ConfigTable& table, std::string_view key) {
  try {
    return table.Number(key, {.lowest = 0, .highest = 36500, .above_lowest = true});
  } catch (const InputError& error) {
    if (IsForever(table, key)) return std::nullopt;
    table.Fail(key, error.problem().cause, error.problem().remedy + R"(, or write "forever")");
  }
}

// A mistyped URL too must reach the store as it is, which then keeps its password out of messages.
bool NamesAServer(const std::string& text) {
  const std::string lower = ToLower(text);
  constexpr std::array kStarts = {"postgres:", "postgresql:", "host=", "dbname="};
  return lower.find("://") != std::string::npos ||
         std::ranges::any_of(kStarts, [&](const char* start) { return lower.starts_with(start); });
}

// No message quotes the text, which may hold a password.
std::string ReadLocation(const ConfigTable& table, const std::filesystem::path& folder) {
  std::string text(Trim(table.Text("location")));
  if (text.empty()) table.Fail("location", EmptyStoreLocation().cause, EmptyStoreLocation().remedy);
  const bool is_path = text != kNoStore && text != kScratchStore && !NamesAServer(text);
  return is_path ? (folder / text).string() : text;
}

}  // namespace

Problem EmptyStoreLocation() {
  return {.field = "--store",
          .cause = "the location is empty",
          .remedy = R"(give a path, a postgresql:// URL, "scratch" or "none")"};
}

QualitySettings ReadQualitySettings(const ConfigTable& parent, const QualitySettings& inherited) {
  const std::optional<ConfigTable> table = parent.OptionalTable("quality");
  if (!table) return inherited;
  std::vector<std::string> keys = {"sliding_reference", "line_to_line"};
  for (const QualityNumber& number : QualityNumbers()) keys.emplace_back(number.key);
  table->AllowOnly(keys);

  QualitySettings settings = inherited;
  settings.sliding_reference = table->Flag("sliding_reference", inherited.sliding_reference);
  settings.line_to_line = table->Flag("line_to_line", inherited.line_to_line);
  for (const QualityNumber& number : QualityNumbers()) {
    if (!table->Has(number.key)) continue;
    if (number.member != nullptr) {
      settings.*number.member = table->Number(number.key);
    } else {
      settings.*number.optional_member = table->Number(number.key);
    }
  }
  try {
    Validate(settings);
  } catch (const InputError& error) {
    table->Fail(error.problem().field, error.problem().cause, error.problem().remedy);
  }
  return settings;
}

StoreSettings ReadStoreSettings(const ConfigTable& root) {
  const std::filesystem::path folder = std::filesystem::path(root.file()).parent_path();
  StoreSettings store = {.location = folder / "evenphase.db"};
  const std::optional<ConfigTable> table = root.OptionalTable("store");
  if (!table) return store;
  std::vector<std::string> keys = {"location", "queue_mb"};
  for (const RetentionKey& key : kRetentionKeys) keys.emplace_back(key.first);
  table->AllowOnly(keys);

  if (table->Has("location")) {
    store.location = ReadLocation(*table, folder);
    store.is_default = false;
  }
  store.queue_megabytes =
      table->OptionalNumber("queue_mb", {0.1, 1e6}).value_or(store.queue_megabytes);
  for (const auto& [key, member] : kRetentionKeys) {
    if (table->Has(key)) store.retention.*member = ReadDays(*table, key);
  }
  return store;
}

}  // namespace evenphase
