#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "services/sequence/report/report.h"

// The words that the page, the JSON and the terminal share. None of it is escaped.
namespace evenphase {

// "EN 50160:2010, low voltage, interconnected"
std::string DescribeSupply(const Supply& supply);
// "95 % of a week's 10-min values"
std::string DescribeRule(const Rule& rule);
// "10-min"
std::string_view DescribeKind(IntervalKind kind);

struct DoubtWords {
  std::string_view name;   // "sample_rate"
  std::string_view brief;  // "sample rate"
  std::string_view meaning;
};
std::vector<DoubtWords> WordsOf(const Doubts& doubts);
// All that keep any criterion of the report from a verdict.
Doubts DoubtsOf(const Report& report);

// A recording without a date starts in 1970.
bool IsDated(std::int64_t unix_ns);
// "2026-03-02 09:05", or "day 1 09:05" without a date. Seconds come with 0 or more decimals.
std::string DescribeTime(std::int64_t unix_ns, int decimals = -1);
// "300 ms", "30 s" or "10 h 5 min"
std::string DescribeDuration(double seconds);

// What the verdict rests on, in a sentence or two.
std::string ExplainVerdict(const Report& report);
// How the verdicts were reached, a paragraph each.
std::vector<std::string> DescribeMethod(const Report& report);

}  // namespace evenphase
