#include <algorithm>

#include "services/sequence/report/report.h"

namespace evenphase {

std::vector<SummaryRow> Summarize(const Report& report) {
  std::vector<SummaryRow> rows;
  for (std::size_t c = 0; c < report.findings.size(); ++c) {
    const Criterion& criterion = report.criteria[c];
    const Finding& finding = report.findings[c];
    const Criterion* shown = rows.empty() ? nullptr : &report.criteria[rows.back().criterion];
    if (shown == nullptr || shown->measure.subject != criterion.measure.subject ||
        shown->measure.phase != criterion.measure.phase || shown->rule != criterion.rule) {
      rows.push_back({c, finding});
    } else if (IsWorse(finding, criterion, rows.back().finding, *shown)) {
      rows.back().criterion = c;
      rows.back().finding = Joined(finding, rows.back().finding);
    } else {
      rows.back().finding = Joined(rows.back().finding, finding);
    }
    if (criterion.measure.IsHarmonic() && finding.verdict == Verdict::kFail) {
      rows.back().failed_orders.push_back(criterion.measure.order);
    }
  }
  return rows;
}

std::map<Subject, Verdict> VerdictsBySubject(const Report& report,
                                             const std::vector<Finding>& findings) {
  std::map<Subject, Verdict> verdicts;
  for (std::size_t c = 0; c < report.criteria.size(); ++c) {
    Verdict& worst = verdicts[report.criteria[c].measure.subject];
    worst = std::max(worst, findings.empty() ? Verdict::kNotEnoughData : findings[c].verdict);
  }
  return verdicts;
}

}  // namespace evenphase
