#include <fmt/core.h>

#include <algorithm>
#include <numbers>
#include <numeric>
#include <utility>

#include "common/base/text.h"
#include "common/signal/samples.h"
#include "services/sequence/report/charts.h"
#include "services/sequence/report/page_style.h"
#include "services/sequence/report/report.h"
#include "services/sequence/report/wording.h"

namespace evenphase {
namespace {

// Markup. Plain text becomes it only by being escaped.
class Html {
 public:
  Html() = default;
  // NOLINTBEGIN(google-explicit-constructor): so that no text gets in another way.
  Html(std::string_view text) {
    for (const char c : text) {
      const bool special = std::string_view("<>&\"'").find(c) != std::string_view::npos;
      markup_ += special ? fmt::format("&#{};", int{c}) : std::string(1, c);
    }
  }
  Html(const std::string& text) : Html(std::string_view(text)) {}
  Html(const char* text) : Html(std::string_view(text)) {}
  // NOLINTEND(google-explicit-constructor)

  static Html Trusted(std::string markup) {
    Html html;
    html.markup_ = std::move(markup);
    return html;
  }
  Html& operator+=(const Html& more) {
    markup_ += more.markup_;
    return *this;
  }
  const std::string& markup() const { return markup_; }

 private:
  std::string markup_;
};

Html operator+(Html first, const Html& second) { return first += second; }

// `opening` is a name with any attributes, and never the user's text.
Html Tag(std::string_view opening, const Html& content, std::string_view style = "") {
  const std::string_view name = opening.substr(0, opening.find(' '));
  return Html::Trusted(fmt::format(
      "<{}{}>{}</{}>{}", opening, style.empty() ? "" : fmt::format(" class=\"{}\"", style),
      content.markup(), name, name == "tr" || name == "p" ? "\n" : ""));
}

// A title that ends in a space heads a column of numbers.
Html Heading(const std::vector<std::string>& titles) {
  Html cells;
  for (const std::string& title : titles) {
    cells += Tag("th", Trim(title), title.ends_with(' ') ? "n" : "");
  }
  return Tag("thead", Tag("tr", cells));
}

Html Cell(const Html& content) { return Tag("td", content); }
Html CountCell(std::int64_t count) { return Tag("td", std::to_string(count), "n"); }
Html NumberCell(std::optional<double> number, int decimals, std::string_view style = "n") {
  return Tag("td", number ? fmt::format("{:.{}f}", *number, decimals) : "–", style);
}

Html Bullets(const std::vector<std::string>& texts) {
  Html items;
  for (const std::string& text : texts) items += Tag("li", text);
  return texts.empty() ? Html() : Tag("ul", items);
}

Html Key(std::string_view style, std::string_view text) {
  return Tag("span", Tag("i", "", style) + text, "key") + " ";
}

Html Figure(const Html& caption, std::string svg) {
  return Tag("figure", Tag("figcaption", caption) + Html::Trusted(std::move(svg)));
}

std::string_view StyleOf(Verdict verdict) {
  return verdict == Verdict::kNotEnoughData ? "open" : NameOf(verdict);
}

std::string UnitOf(Subject subject) {
  const SubjectInfo& info = InfoOf(subject);
  return info.base.empty() ? std::string(info.unit) : fmt::format("% of {}", info.base);
}

Html PhaseKeys(const Report& report, Measure measure) {
  Html keys;
  for (measure.phase = 0; measure.HasPhases() && measure.phase < kPhases; ++measure.phase) {
    keys += Key(kPhaseNames[measure.phase], ChannelName(measure, report.basis));
  }
  return keys;
}

std::string PeriodText(const Report& report) {
  return fmt::format("{} to {}{}", DescribeTime(report.from_unix_ns),
                     DescribeTime(report.to_unix_ns),
                     IsDated(report.from_unix_ns) ? " UTC" : " (the data have no date)");
}

Html VerdictSection(const Report& report) {
  constexpr std::array<std::string_view, 3> kHeadlines = {"Pass", "Not enough data", "Fail"};
  return Tag("p",
             report.settings.source + Html::Trusted("<br>") + DescribeSupply(report.supply) +
                 " · " + PeriodText(report),
             "quiet") +
         Tag("div",
             Tag("strong", kHeadlines[static_cast<std::size_t>(report.verdict)]) +
                 Tag("p", ExplainVerdict(report)),
             fmt::format("verdict {}", StyleOf(report.verdict))) +
         Bullets(report.notes);
}

Html ResultCells(const Report& report, const SummaryRow& row) {
  const Criterion& criterion = report.criteria[row.criterion];
  const Finding& finding = row.finding;
  const int decimals = InfoOf(criterion.measure.subject).decimals;
  std::string channel(ChannelName(criterion.measure, report.basis));
  const bool named = !criterion.measure.IsHarmonic() || finding.value;
  if (criterion.measure.IsHarmonic() && named) {
    channel += fmt::format(", order {}", criterion.measure.order);
  }
  const std::string limit =
      !named ? "by order"
      : criterion.lower && criterion.upper
          ? fmt::format("{:g} to {:g}", *criterion.lower, *criterion.upper)
      : criterion.lower ? fmt::format("≥ {:g}", *criterion.lower)
                        : fmt::format("{} {:g}", criterion.strict ? "<" : "≤", *criterion.upper);
  std::vector<std::string> details;
  for (const DoubtWords& words : WordsOf(finding.doubts & ~Only(Doubt::kCoverage))) {
    details.emplace_back(words.brief);
  }
  if (row.failed_orders.size() > 1) {
    details.push_back(fmt::format("{} orders", row.failed_orders.size()));
  }
  const bool of_several = criterion.rule.name == "day" || report.weeks.size() > 1;
  if (finding.verdict == Verdict::kFail && of_several) {
    details.push_back(DescribeTime(*finding.start_unix_ns));
  }
  Html verdict = NameOf(finding.verdict);
  if (!details.empty()) verdict += " " + Tag("small", Join(details, ", "));
  return Tag("td", channel, "phase") + Tag("td", limit, "n") + NumberCell(finding.value, decimals) +
         Tag("td", finding.margin ? fmt::format("{:+.{}f}", *finding.margin, decimals) : "–", "n") +
         Tag("td", fmt::format("{} / {}", finding.outside, finding.valid), "n") +
         Tag("td", verdict, StyleOf(finding.verdict));
}

Html ResultsSection(const Report& report) {
  Html table = Heading(
      {"Quantity and rule", "Phase", "Limit ", "Value ", "Margin ", "Outside / valid ", "Verdict"});
  const std::vector<SummaryRow> rows = Summarize(report);
  for (std::size_t r = 0; r < rows.size();) {
    const Criterion& first = report.criteria[rows[r].criterion];
    const Subject subject = first.measure.subject;
    const std::size_t phases = first.measure.HasPhases() ? kPhases : 1;
    const std::string unit = UnitOf(subject);
    Html cells = Tag(fmt::format("td rowspan=\"{}\"", phases),
                     Tag("b", InfoOf(subject).title) + (unit.empty() ? "" : ", " + unit) +
                         Html::Trusted("<br>") + Tag("span", DescribeRule(first.rule), "quiet"));
    Html group;
    for (const std::size_t end = r + phases; r < end; ++r) {
      group += Tag("tr", std::exchange(cells, Html()) + ResultCells(report, rows[r]));
    }
    table += Tag("tbody", group);
  }
  std::vector<std::string> reasons;
  for (const DoubtWords& words : WordsOf(DoubtsOf(report))) {
    reasons.push_back(fmt::format("Not enough data{}: {}",
                                  words.name == "coverage" ? "" : fmt::format(" ({})", words.brief),
                                  words.meaning));
  }
  return Tag("h2", "Results") + Tag("table", table, "results") +
         Tag("p",
             "A row shows its worst harmonic order and its worst week or day, whose start stands "
             "beside a failure. The value is the rule's percentile, and the margin its distance to "
             "the limit in the same unit.",
             "quiet") +
         Bullets(reasons);
}

Html WeeksSection(const Report& report) {
  if (report.weeks.size() < 2) return {};
  std::vector<std::string> titles = {"Week from"};
  for (const auto& [subject, verdict] : VerdictsBySubject(report, report.findings)) {
    titles.emplace_back(InfoOf(subject).title);
  }
  Html rows;
  for (const Week& week : report.weeks) {
    Html cells = Cell(DescribeTime(week.start_unix_ns) + (week.counts ? "" : " (not counted)"));
    for (const auto& [subject, verdict] : VerdictsBySubject(report, week.findings)) {
      cells += Tag("td", NameOf(verdict), StyleOf(verdict));
    }
    rows += Tag("tr", cells);
  }
  return Tag("h2", "Week by week") + Tag("table", Heading(titles) + Tag("tbody", rows), "dense");
}

Html PlotsSection(const Report& report) {
  Html figures;
  for (const Plot& plot : report.plots) {
    if (plot.IsEmpty()) continue;
    const std::string unit = UnitOf(plot.measure.subject);
    const Html figure = Figure(Tag("b", InfoOf(plot.measure.subject).title) +
                                   Tag("span",
                                       fmt::format("{}, {} values", unit.empty() ? "" : ", " + unit,
                                                   DescribeKind(plot.kind)),
                                       "key") +
                                   " " + PhaseKeys(report, plot.measure),
                               TimeChart(report, plot));
    if (!figures.markup().empty()) {
      figures += figure;
      continue;
    }
    figures = Tag(
        "div",
        Tag("h2", "Over time") +
            Tag("p",
                Key("limit", "limit") + Key("flagged", "flagged or incomplete") +
                    Key("missing", "no data") +
                    "A band spans the lowest to the highest value within a step. Values too close "
                    "to draw apart show as their mean, and those off the scale at the edge.",
                "quiet") +
            figure,
        "whole");
  }
  return figures;
}

// A row for each order, with the limit and the three phases under each rule.
Html OrderTable(const Report& report, Subject subject) {
  std::map<int, Html> rows;
  std::map<int, bool> measured;
  Html rules = Tag("th", "");
  Html columns = Tag("th", "Order", "n");
  const Criterion* last = nullptr;
  for (std::size_t c = 0; c < report.criteria.size(); ++c) {
    const Criterion& criterion = report.criteria[c];
    const Measure& measure = criterion.measure;
    const Finding& finding = report.findings[c];
    if (measure.subject != subject) continue;
    if (last == nullptr || last->rule != criterion.rule) {
      rules += Tag("th colspan=\"4\"", DescribeRule(criterion.rule), "n");
      columns += Tag("th", "Limit", "n");
    }
    if (last == nullptr || last->measure.phase != measure.phase) {
      columns += Tag("th", ChannelName(measure, report.basis), "n");
    }
    last = &criterion;
    Html& row = rows[measure.order];
    if (measure.phase == 0) row += Tag("td", fmt::format("{:g}", *criterion.upper), "n quiet");
    row += NumberCell(finding.value, 2, finding.verdict == Verdict::kFail ? "n fail" : "n");
    measured[measure.order] |= finding.value.has_value();
  }
  Html body;
  for (const auto& [order, cells] : rows) {
    if (measured[order]) body += Tag("tr", CountCell(order) + cells);
  }
  if (body.markup().empty()) return {};
  return Tag("table",
             Tag("caption", Tag("b", InfoOf(subject).title) + ", " + UnitOf(subject) +
                                ". Those that fail are bold.") +
                 Tag("thead", Tag("tr", rules) + Tag("tr", columns)) + Tag("tbody", body),
             "dense whole");
}

Html HarmonicsSection(const Report& report) {
  Html figures;
  for (const Subject subject : {Subject::kVoltageHarmonic, Subject::kCurrentHarmonic}) {
    std::string svg = HarmonicChart(report, subject);
    if (svg.empty()) continue;
    figures += Figure(Tag("b", InfoOf(subject).title) +
                          Tag("span", ", " + UnitOf(subject) + ", by order", "key") + " " +
                          PhaseKeys(report, {.subject = subject}) + Key("cap", "limit") +
                          Key("missing", "not measured"),
                      std::move(svg));
  }
  if (figures.markup().empty()) return {};
  return Tag("div",
             Tag("h2", "Harmonics") +
                 Tag("p",
                     "A bar is the weekly percentile of the 10-min values. Where none of them is "
                     "valid, a hollow bar shows the highest of those left out.",
                     "quiet") +
                 figures,
             "whole");
}

Html CountTable(std::string_view title, std::string_view corner, const EventTable& table) {
  std::vector<std::string> titles = {std::string(corner)};
  for (const std::string& column : table.columns) titles.push_back(column + " ");
  Html rows;
  for (std::size_t r = 0; r < table.rows.size(); ++r) {
    Html cells = Cell(table.rows[r]);
    for (const int count : table.counts[r]) {
      cells +=
          count == 0 ? Tag("td", "0", "n quiet") : Tag("td", Tag("b", std::to_string(count)), "n");
    }
    rows += Tag("tr", cells);
  }
  return Tag("table", Tag("caption", Tag("b", title)) + Heading(titles) + Tag("tbody", rows),
             "whole");
}

Html EventList(const EventSummary& events) {
  constexpr std::size_t kMostShown = 40;
  std::vector<ListedEvent> shown = events.listed;
  if (shown.empty()) return {};
  std::ranges::sort(shown, IsMoreSevere);
  shown.resize(std::min(shown.size(), kMostShown));
  std::ranges::sort(shown, {}, &ListedEvent::start_unix_ns);
  Html rows;
  for (const ListedEvent& event : shown) {
    std::string cause(NameOf(event.diagnosis.cause));
    std::ranges::replace(cause, '_', ' ');
    const std::string phases = PhaseLetters(event.diagnosis.phases);
    if (!phases.empty()) cause += fmt::format(" ({})", phases);
    const std::string open = PhaseLetters(event.open_conductors);
    if (!open.empty() && event.diagnosis.cause != EventCause::kOpenConductor) {
      cause += fmt::format(", then {} open", open);
    }
    rows +=
        Tag("tr",
            Cell(DescribeTime(event.start_unix_ns, 3)) + Cell(NameOf(event.kind)) +
                Tag("td", (event.cut_short ? "≥ " : "") + DescribeDuration(event.duration_seconds),
                    "n") +
                NumberCell(event.extreme_volts, 1) + NumberCell(event.extreme_pct, 1) +
                Cell(event.channels) + Cell(cause) +
                Cell(kIticRegionNames[static_cast<std::size_t>(event.itic)]));
  }
  const int all = std::reduce(events.itic_counts.begin(), events.itic_counts.end());
  return Tag("table",
             Tag("caption",
                 Tag("b", all > std::ssize(shown)
                              ? fmt::format("The {} most severe of {} events", shown.size(), all)
                              : "Each event")) +
                 Heading({"Start", "Kind", "Duration ", "Extreme, V ", "% ", "Channels",
                          "Likely cause", "ITIC"}) +
                 Tag("tbody", rows),
             "dense");
}

Html EventsSection(const EventSummary& events) {
  const auto count = [&](EventKind kind) { return events.counts[static_cast<std::size_t>(kind)]; };
  std::string counts = fmt::format(
      "Dips: {}. Swells: {}. Interruptions: {}. Rapid voltage changes: {}. An event on several "
      "phases counts once, in the first column that fits its duration.",
      count(EventKind::kDip), count(EventKind::kSwell), count(EventKind::kInterruption),
      count(EventKind::kRapidVoltageChange));
  if (events.untabled > 0) counts += fmt::format(" {} fit no row.", events.untabled);
  const auto [tolerated, below, above] = events.itic_counts;
  std::string regions = fmt::format(": {} tolerated, {} below, {} above", tolerated, below, above);
  if (tolerated + below + above > std::ssize(events.listed)) {
    regions += fmt::format("; the {} most severe are drawn", events.listed.size());
  }
  return Tag("div",
             Tag("h2", "Events") + Tag("p", counts) +
                 CountTable("Dips", "Residual voltage u, %", events.dips) +
                 Tag("div",
                     Tag("div", CountTable("Swells", "Highest voltage u, %", events.swells)) +
                         Tag("div", CountTable("Interruptions", "", events.interruptions)),
                     "pair"),
             "whole") +
         Figure(Tag("b", "ITIC curve") + Tag("span", ", % of nominal" + regions, "key") + " " +
                    Key("dip", "dip") + Key("swell", "swell") + Key("interruption", "interruption"),
                IticChart(events)) +
         EventList(events);
}

Html CoverageSection(const Report& report) {
  const double seconds = 1e-9 * static_cast<double>(report.to_unix_ns - report.from_unix_ns);
  Html rows;
  for (const Coverage& coverage : report.coverage) {
    rows +=
        Tag("tr",
            Cell(DescribeKind(coverage.kind)) + CountCell(coverage.valid) +
                CountCell(coverage.disturbed) + CountCell(coverage.incomplete) +
                Tag("td", DescribeDuration(coverage.measured_seconds), "n") +
                NumberCell(
                    std::min(100 * coverage.measured_seconds / std::max(seconds, 1.0), 100.0), 1));
  }
  std::vector<std::string> remarks;
  remarks.reserve(report.remarks.size());
  for (const auto& [name, intervals] : report.remarks) {
    remarks.push_back(fmt::format("{} ({})", name, intervals));
  }
  return Tag(
      "div",
      Tag("h2", "Data coverage") +
          Figure(Key("valid", "valid") + Key("flagged", "flagged or incomplete") +
                     Key("missing", "no data"),
                 CoverageChart(report)) +
          Tag("table", Heading({"Intervals", "Valid ", "Flagged ", "Incomplete ", "Measured ",
                                "% of the period "}) +
                           Tag("tbody", rows)) +
          (remarks.empty()
               ? Html()
               : Tag("p", "The meter's remarks, with the 10-min intervals that carry them: " +
                              Join(remarks, ", ") + ".")),
      "whole");
}

Html SettingsSection(const Report& report) {
  const ReportSettings& settings = report.settings;
  const Basis& basis = report.basis;
  Html rows;
  const auto add = [&](std::string_view name, const std::string& text) {
    if (!text.empty()) rows += Tag("tr", Tag("th", name) + Cell(text));
  };
  add("Source", settings.source);
  add("Period", PeriodText(report));
  add("Standard", DescribeSupply(report.supply));
  add("Nominal voltage",
      basis.nominal_volts
          ? fmt::format("{:.6g} V phase to neutral ({:.6g} V line to line), {}",
                        *basis.nominal_volts, std::numbers::sqrt3 * *basis.nominal_volts,
                        settings.supply.nominal_volts ? "declared" : "taken from the data")
          : "not known");
  add("Nominal frequency", fmt::format("{:g} Hz", basis.nominal_frequency_hz));
  add("Voltages judged", basis.line_to_line ? "line to line" : "phase to neutral");
  if (report.supply.standard == Standard::kIeee519) {
    add("Maximum demand current",
        basis.demand_amperes ? fmt::format("{:g} A", *basis.demand_amperes) : "not given");
  }
  const std::optional<QualitySettings>& meter = settings.meter;
  add("Event thresholds",
      meter ? fmt::format("dip {:g} %, swell {:g} %, interruption {:g} %, hysteresis {:g} %{}",
                          meter->dip_pct, meter->swell_pct, meter->interruption_pct,
                          meter->hysteresis_pct, meter->sliding_reference ? ", sliding" : "")
            : "as the meter was set");
  std::vector<std::string> changes;
  changes.reserve(report.changed_limits.size());
  for (const Limit& limit : report.changed_limits) {
    changes.push_back(
        fmt::format("{} = {:g} (default {})", limit.Name(), *limit.value,
                    limit.standard_value ? fmt::format("{:g}", *limit.standard_value) : "none"));
  }
  add("File of limits", settings.limits_source);
  add("Changed limits", changes.empty() ? "none" : Join(changes, "; "));
  add("Made by", settings.program);
  return Tag("div", Tag("h2", "Settings") + Tag("table", Tag("tbody", rows), "facts"), "whole");
}

}  // namespace

void WriteHtml(const Report& report, std::ostream& out) {
  const std::string title =
      report.settings.title.empty() ? "Power quality report" : report.settings.title;
  const Html orders =
      OrderTable(report, Subject::kVoltageHarmonic) + OrderTable(report, Subject::kCurrentHarmonic);
  Html body = Tag("h1", title);
  for (const Html& section :
       {VerdictSection(report), ResultsSection(report), WeeksSection(report), PlotsSection(report),
        HarmonicsSection(report), EventsSection(report.events), CoverageSection(report),
        SettingsSection(report), Tag("h2", "Method") + Bullets(DescribeMethod(report)),
        orders.markup().empty() ? Html() : Tag("h2", "Each harmonic order") + orders}) {
    body += section + "\n";
  }
  out << "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n"
         "<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n"
      << Tag("title", title).markup() << "\n<style>" << kPageStyle << "</style>\n</head>\n"
      << Tag("body", body).markup() << "\n</html>\n";
}

}  // namespace evenphase
