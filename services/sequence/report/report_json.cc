#include <fmt/core.h>

#include <cmath>

#include "common/base/text.h"
#include "services/sequence/report/report.h"
#include "services/sequence/report/wording.h"

namespace evenphase {
namespace {

constexpr int kVersion = 1;

// The text of one JSON object.
class Object {
 public:
  Object& Raw(std::string_view key, const std::string& json) {
    members_.push_back(JsonString(key) + ":" + json);
    return *this;
  }
  Object& Text(std::string_view key, std::string_view text) {
    return Raw(key, text.empty() ? "null" : JsonString(text));
  }
  Object& Number(std::string_view key, std::optional<double> number) {
    return Raw(key, number && std::isfinite(*number) ? fmt::format("{:.12g}", *number) : "null");
  }
  Object& Flag(std::string_view key, bool flag) { return Raw(key, flag ? "true" : "false"); }
  Object& Time(std::string_view key, std::optional<std::int64_t> unix_ns, int decimals = 0) {
    return Text(key, unix_ns ? FormatUtc(*unix_ns, decimals) : "");
  }
  std::string Json(std::string_view separator = ",") const {
    return "{" + Join(members_, separator) + "}";
  }

 private:
  std::vector<std::string> members_;
};

template <typename Items, typename ToJson>
std::string List(const Items& items, const ToJson& to_json, std::string_view separator = ",") {
  std::string json;
  for (const auto& item : items) json.append(json.empty() ? "" : separator).append(to_json(item));
  return "[" + json + "]";
}

std::string Texts(const std::vector<std::string>& texts) { return List(texts, JsonString); }

std::string Check(const Report& report, const Criterion& criterion, const Finding& finding) {
  const Measure& measure = criterion.measure;
  return Object()
      .Text("quantity", InfoOf(measure.subject).name)
      .Text("channel", ChannelName(measure, report.basis))
      .Number("order", measure.IsHarmonic() ? std::optional(measure.order) : std::nullopt)
      .Text("rule", criterion.rule.name)
      .Text("interval", NameOf(criterion.rule.kind))
      .Number("share_pct", criterion.rule.share_pct)
      .Text("unit", InfoOf(measure.subject).unit)
      .Number("lower_limit", criterion.lower)
      .Number("upper_limit", criterion.upper)
      .Text("verdict", NameOf(finding.verdict))
      .Raw("reasons", List(WordsOf(finding.doubts),
                           [](const DoubtWords& words) { return JsonString(words.name); }))
      .Number("value", finding.value)
      .Number("margin", finding.margin)
      .Number("worst_value", finding.worst_value)
      .Time("start_time", finding.start_unix_ns)
      .Number("valid", finding.valid)
      .Number("outside", finding.outside)
      .Number("flagged", finding.flagged)
      .Number("lasting", finding.lasting)
      .Number("measured_pct", finding.measured_pct)
      .Json();
}

std::string Checks(const Report& report, const std::vector<Finding>& findings) {
  auto criterion = report.criteria.begin();
  return List(
      findings, [&](const Finding& finding) { return Check(report, *criterion++, finding); },
      ",\n");
}

std::string Settings(const Report& report) {
  const Supply& supply = report.supply;
  Object json;
  json.Number("nominal_voltage_v", report.basis.nominal_volts)
      .Flag("nominal_voltage_declared", report.settings.supply.nominal_volts.has_value())
      .Number("nominal_frequency_hz", report.basis.nominal_frequency_hz)
      .Flag("line_to_line", report.basis.line_to_line)
      .Number("least_measured_pct", report.coverage_rule.measured_pct)
      .Number("least_valid_pct", report.coverage_rule.valid_pct);
  if (supply.standard == Standard::kEn50160) {
    json.Text("level", NameOf(LevelOf(supply))).Flag("islanded", supply.islanded);
  } else {
    json.Number("edition", supply.edition)
        .Number("demand_current_a", report.basis.demand_amperes)
        .Number("isc_il", supply.short_circuit_ratio);
  }
  if (const auto& meter = report.settings.meter) {
    json.Number("dip_pct", meter->dip_pct)
        .Number("swell_pct", meter->swell_pct)
        .Number("interruption_pct", meter->interruption_pct)
        .Number("hysteresis_pct", meter->hysteresis_pct)
        .Flag("sliding_reference", meter->sliding_reference);
  }
  return json.Json();
}

std::string Table(const EventTable& table) {
  const auto row = [](const std::vector<int>& counts) {
    return List(counts, [](int count) { return std::to_string(count); });
  };
  return Object()
      .Raw("rows", Texts(table.rows))
      .Raw("columns", Texts(table.columns))
      .Raw("counts", List(table.counts, row))
      .Json();
}

std::string EventJson(const ListedEvent& event) {
  return Object()
      .Text("kind", NameOf(event.kind))
      .Time("start_time", event.start_unix_ns, 3)
      .Number("duration_s", event.duration_seconds)
      .Flag("cut_short", event.cut_short)
      .Number("extreme_v", event.extreme_volts)
      .Number("extreme_pct", event.extreme_pct)
      .Text("channels", event.channels)
      .Text("cause", NameOf(event.diagnosis.cause))
      .Text("phases", PhaseLetters(event.diagnosis.phases))
      .Text("open_conductors", PhaseLetters(event.open_conductors))
      .Text("itic", kIticRegionNames[static_cast<std::size_t>(event.itic)])
      .Json();
}

std::string Counts(std::span<const std::string_view> names, std::span<const int> counts) {
  Object json;
  for (std::size_t k = 0; k < names.size(); ++k) json.Number(names[k], counts[k]);
  return json.Json();
}

std::string Events(const EventSummary& events) {
  return Object()
      .Raw("counts", Counts(kEventKindNames, events.counts))
      .Raw("dips", Table(events.dips))
      .Raw("swells", Table(events.swells))
      .Raw("interruptions", Table(events.interruptions))
      .Number("in_no_table", events.untabled)
      .Raw("itic", Counts(kIticRegionNames, events.itic_counts))
      .Raw("list", List(events.listed, EventJson, ",\n"))
      .Json(",\n");
}

std::string CoverageJson(const Coverage& coverage) {
  return Object()
      .Text("interval", NameOf(coverage.kind))
      .Number("valid", coverage.valid)
      .Number("flagged", coverage.disturbed)
      .Number("incomplete", coverage.incomplete)
      .Number("measured_s", coverage.measured_seconds)
      .Json();
}

std::string ChangeJson(const Limit& limit) {
  return Object()
      .Text("key", limit.Name())
      .Number("default", limit.standard_value)
      .Number("value", limit.value)
      .Json();
}

}  // namespace

void WriteJson(const Report& report, std::ostream& out) {
  const auto week_json = [&](const Week& week) {
    return Object()
        .Time("from", week.start_unix_ns)
        .Time("to", week.end_unix_ns)
        .Text("verdict", NameOf(week.verdict))
        .Flag("counts", week.counts)
        .Raw("checks", Checks(report, week.findings))
        .Json();
  };
  Object remarks;
  for (const auto& [name, intervals] : report.remarks) remarks.Number(name, intervals);
  out << Object()
             .Number("version", kVersion)
             .Text("program", report.settings.program)
             .Text("title", report.settings.title)
             .Text("source", report.settings.source)
             .Text("standard", NameOf(report.supply.standard))
             .Text("verdict", NameOf(report.verdict))
             .Text("explanation", ExplainVerdict(report))
             .Time("from", report.from_unix_ns)
             .Time("to", report.to_unix_ns)
             .Raw("settings", Settings(report))
             .Raw("changed_limits", List(report.changed_limits, ChangeJson))
             .Raw("notes", Texts(report.notes))
             .Raw("remarks", remarks.Json())
             .Raw("coverage", List(report.coverage, CoverageJson))
             .Raw("checks", Checks(report, report.findings))
             .Raw("weeks", List(report.weeks, week_json, ",\n"))
             .Raw("events", Events(report.events))
             .Raw("method", Texts(DescribeMethod(report)))
             .Json(",\n")
      << '\n';
}

}  // namespace evenphase
