#include "cli/report/report_table.h"

#include "common/base/text.h"
#include "services/sequence/report/wording.h"

namespace evenphase {
namespace {

// Without a criterion it is the row for the whole.
void WriteRow(TableWriter& table, const Report& report, const Criterion* criterion,
              const Finding& finding) {
  const bool whole = criterion == nullptr;
  const Criterion& shown = whole ? Criterion() : *criterion;
  const SubjectInfo& info = InfoOf(shown.measure.subject);
  const auto text = [whole](std::string_view own) { return whole ? "" : own; };
  const auto number = [whole](double own) { return whole ? std::nullopt : std::optional(own); };
  std::vector<std::string> reasons;
  for (const DoubtWords& words : WordsOf(finding.doubts)) reasons.emplace_back(words.name);
  table.Add("quantity", whole ? "overall" : info.name)
      .Add("channel", ChannelName(shown.measure, report.basis))
      .Add("order", shown.measure.IsHarmonic() ? number(shown.measure.order) : std::nullopt, 0)
      .Add("rule", shown.rule.name)
      .AddDetail("interval", text(NameOf(shown.rule.kind)))
      .AddDetail("share_pct", number(shown.rule.share_pct), 1)
      .Add("lower_limit", shown.lower, 2)
      .Add("upper_limit", shown.upper, 2)
      .Add("value", finding.value, 3)
      .Add("margin", finding.margin, 3)
      .Add("unit", text(info.unit))
      .Add("verdict", NameOf(finding.verdict))
      .AddDetail("reasons", Join(reasons, " "))
      .AddDetail("start_time", finding.start_unix_ns ? FormatUtc(*finding.start_unix_ns) : "")
      .AddDetail("worst_value", finding.worst_value, 3)
      .AddDetail("valid", number(finding.valid), 0)
      .AddDetail("outside", number(finding.outside), 0)
      .AddDetail("flagged", number(finding.flagged), 0)
      .AddDetail("lasting", number(finding.lasting), 0)
      .AddDetail("measured_pct", number(finding.measured_pct), 1)
      .EndRow();
}

void WriteOverall(TableWriter& table, const Report& report) {
  WriteRow(table, report, nullptr,
           {.verdict = report.verdict,
            .doubts = report.verdict == Verdict::kNotEnoughData ? DoubtsOf(report) : Doubts(),
            .start_unix_ns = report.from_unix_ns});
}

}  // namespace

void WriteSummaryRows(TableWriter& table, const Report& report) {
  WriteOverall(table, report);
  for (const SummaryRow& row : Summarize(report)) {
    WriteRow(table, report, &report.criteria[row.criterion], row.finding);
  }
}

void WriteCheckRows(TableWriter& table, const Report& report) {
  WriteOverall(table, report);
  for (const Week& week : report.weeks) {
    for (std::size_t c = 0; c < report.criteria.size(); ++c) {
      Finding finding = week.findings.empty() ? Finding() : week.findings[c];
      finding.start_unix_ns = finding.start_unix_ns.value_or(week.start_unix_ns);
      WriteRow(table, report, &report.criteria[c], finding);
    }
  }
}

}  // namespace evenphase
