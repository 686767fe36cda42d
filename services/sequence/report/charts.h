#pragma once

#include <string>

#include "services/sequence/report/report.h"

// Inline SVG. Colours and fonts come from the page's style sheet, by class.
namespace evenphase {

// Values as steps, their extremes as bands, and the limits on them.
std::string TimeChart(const Report& report, const Plot& plot);
// Which parts of the period are valid, flagged or missing.
std::string CoverageChart(const Report& report);
// The weekly percentile of each order against its limit. Empty if nothing was measured.
std::string HarmonicChart(const Report& report, Subject subject);
std::string IticChart(const EventSummary& events);

}  // namespace evenphase
