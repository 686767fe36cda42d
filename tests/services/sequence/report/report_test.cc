#include <gmock/gmock.h>
#include <gtest/gtest.h>
#include <malloc.h>

#include <algorithm>
#include <cmath>
#include <random>
#include <sstream>

#include "services/sequence/report/charts.h"
#include "services/sequence/report/limits_file.h"
#include "services/sequence/report/report_builder.h"
#include "tests/services/sequence/report/simulated_week.h"
#include "tests/support/files.h"

namespace evenphase {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;
using testing::Not;
using enum IntervalKind;
using enum Standard;
using enum Subject;
using enum Verdict;

constexpr double kWeekSeconds = 7 * kDaySeconds;

// May change an interval, which is the nth of its kind from Monday. False leaves it out.
using Change = std::function<bool(Interval&, int nth)>;

void Feed(ReportBuilder& builder, SupplyState (*supply)(double), double from, double to,
          const Change& change = {},
          const std::vector<IntervalKind>& kinds = {kTenMinutes, kTwoHours, kTenSeconds,
                                                    kThreeSeconds}) {
  for (const IntervalKind kind : kinds) {
    if (!builder.Needs(kind)) continue;
    ForEachInterval(supply, kind, from, to, [&](Interval& interval) {
      const auto nth = (interval.start_unix_ns - kWeekStartNs) / NominalLengthNs(kind);
      if (!change || change(interval, static_cast<int>(nth))) builder.Add(interval);
    });
  }
}

Report PerfectBut(const Change& change, double seconds = kWeekSeconds,
                  const ReportSettings& settings = WeekSettings(kEn50160)) {
  ReportBuilder builder(settings);
  Feed(builder, PerfectSupplyAt, 0, seconds, change);
  return std::move(builder).Finish();
}

// The same from the 10-minute intervals alone, which is quicker.
Report TenMinutesBut(const Change& change,
                     const ReportSettings& settings = WeekSettings(kEn50160)) {
  ReportBuilder builder(settings);
  Feed(builder, PerfectSupplyAt, 0, kWeekSeconds, change, {kTenMinutes});
  return std::move(builder).Finish();
}

// Of phase a.
Finding Find(const Report& report, Subject subject, int order = 0, std::string_view rule = "week") {
  for (std::size_t c = 0; c < report.criteria.size(); ++c) {
    const Criterion& criterion = report.criteria[c];
    if (criterion.measure.subject == subject && criterion.rule.name == rule &&
        (!criterion.measure.IsHarmonic() || criterion.measure.order == order)) {
      return report.findings[c];
    }
  }
  throw std::logic_error("no such criterion");
}

Change UnbalancedBetween(int first, int end, double pct = 3) {
  return [=](Interval& interval, int nth) {
    if (interval.kind == kTenMinutes && nth >= first && nth < end) {
      interval[Quantity::kU2] = {pct, pct, pct};
    }
    return true;
  };
}

std::string HtmlOf(const Report& report) {
  std::ostringstream html;
  WriteHtml(report, html);
  return html.str();
}

std::size_t CountOf(const std::string& text, const std::string& part) {
  std::size_t count = 0;
  for (auto at = text.find(part); at != std::string::npos; at = text.find(part, at + 1)) ++count;
  return count;
}

std::size_t HeapBytes() {
  const auto heap = mallinfo2();
  return heap.uordblks + heap.hblkhd;
}

class SimulatedWeekTest : public testing::TestWithParam<Standard> {};

// simulated_week.cc holds the working.
TEST_P(SimulatedWeekTest, GivesTheVerdictsWorkedOutByHandInConstantMemory) {
  ReportBuilder builder(WeekSettings(GetParam()));
  for (const Event& event : WeekEvents()) builder.Add(event);
  Feed(builder, SupplyAt, 0, kDaySeconds);
  const std::size_t after_a_day = HeapBytes();
  Feed(builder, SupplyAt, kDaySeconds, kWeekSeconds);
  EXPECT_LT(HeapBytes(), after_a_day + 10'000);
  const Report report = std::move(builder).Finish();
  EXPECT_THAT(DifferencesFromHand(report), IsEmpty());
  EXPECT_EQ(report.coverage.front().valid, 944);
  EXPECT_EQ(report.coverage.front().disturbed, 64);
}

TEST_P(SimulatedWeekTest, APerfectWeekPassesThoughItStartsBetweenTicks) {
  constexpr double kStart = 13 * 3600 + 203;
  ReportBuilder builder(WeekSettings(GetParam()));
  Feed(builder, PerfectSupplyAt, kStart, kStart + kWeekSeconds);
  const Report report = std::move(builder).Finish();
  EXPECT_EQ(report.verdict, kPass);
  ASSERT_EQ(report.weeks.size(), 2);
  EXPECT_FALSE(report.weeks[1].counts);
  EXPECT_THAT(HtmlOf(report), HasSubstr("The verdict ends at 2026-03-09 13:00"));
}

INSTANTIATE_TEST_SUITE_P(Standards, SimulatedWeekTest, testing::Values(kEn50160, kIeee519),
                         [](const auto& test) { return std::string(NameOf(test.param)); });

TEST(ReportTest, SixPerfectDaysPassNothing) {
  const Report report = PerfectBut({}, 6 * kDaySeconds);
  EXPECT_EQ(report.verdict, kNotEnoughData);
  for (const Finding& finding : report.findings) EXPECT_EQ(finding.verdict, kNotEnoughData);
}

TEST(ReportTest, NoDataPassNothing) {
  const Report report = ReportBuilder(WeekSettings(kIeee519)).Finish();
  EXPECT_EQ(report.verdict, kNotEnoughData);
  EXPECT_THAT(HtmlOf(report), HasSubstr("<strong>Not enough data"));
}

// 5 % of 1008 are 50.4, and 5 % of the 988 that 20 flags leave are 49.4.
TEST(ReportTest, ADayFailsOnceNoRestOfTheWeekCouldSaveIt) {
  EXPECT_EQ(PerfectBut(UnbalancedBetween(0, 50), kDaySeconds).verdict, kNotEnoughData);
  EXPECT_EQ(PerfectBut(UnbalancedBetween(0, 51), kDaySeconds).verdict, kFail);
  const auto flagged = [](Interval& interval, int nth) {
    interval.disturbed = nth >= 100 && nth < 120;
    return UnbalancedBetween(0, 50)(interval, nth);
  };
  EXPECT_EQ(PerfectBut(flagged, kDaySeconds).verdict, kFail);
}

TEST(ReportTest, OneValueBreaksARuleForEveryValueUnlessItIsFlagged) {
  for (const bool disturbed : {false, true}) {
    const Report report = PerfectBut(
        [&](Interval& interval, int nth) {
          if (interval.kind != kTenSeconds || nth != 3) return true;
          interval[Quantity::kFrequency] = {46.9, 46.9, 46.9};
          interval.disturbed = disturbed;
          return true;
        },
        60);
    EXPECT_EQ(report.verdict, disturbed ? kNotEnoughData : kFail);
    EXPECT_NEAR(*Find(report, kFrequency, 0, "always").margin, disturbed ? 2 : -0.1, 1e-9);
  }
}

// 95 % of 1008 are 957.6, and 75 % are 756.
TEST(ReportTest, APassNeedsEnoughMeasuredAndEnoughUnflagged) {
  const auto judge = [](int missing, int flagged) {
    return Find(TenMinutesBut([=](Interval& interval, int nth) {
                  interval.disturbed = nth < flagged;
                  interval.complete = nth < 500 || nth >= 500 + missing;
                  return interval.complete || nth % 2 == 0;
                }),
                kUnbalance);
  };
  EXPECT_EQ(judge(50, 0).verdict, kPass);
  EXPECT_EQ(judge(51, 0).doubts, Only(Doubt::kCoverage));
  EXPECT_EQ(judge(0, 252).verdict, kPass);
  EXPECT_EQ(judge(0, 253).doubts, Only(Doubt::kFlagged));
}

TEST(ReportTest, ThePercentileIsThatOfTheSortedValues) {
  std::mt19937 random(4);
  std::vector<double> values;
  const Report report = TenMinutesBut([&](Interval& interval, int) {
    values.push_back(std::uniform_real_distribution(0.0, 2.2)(random));
    interval[Quantity::kU2]->value = values.back();
    return true;
  });
  std::ranges::sort(values);
  EXPECT_EQ(Find(report, kUnbalance).value, values[958 - 1]);  // The nearest rank above 957.6.
}

TEST(ReportTest, AValueAtTheLimitKeepsToEn50160ButNotToIeee519) {
  EXPECT_EQ(Find(TenMinutesBut(UnbalancedBetween(0, 1008, 2)), kUnbalance).verdict, kPass);
  const auto at_limit = [](Interval& interval, int) {
    interval.spectra[kFirstCurrent].harmonics[4].value = 7;
    return true;
  };
  EXPECT_EQ(Find(TenMinutesBut(at_limit, WeekSettings(kIeee519)), kCurrentHarmonic, 5).verdict,
            kFail);
}

TEST(ReportTest, OnlyALastingDeviationCountsAmongFlaggedVoltages) {
  const auto verdict = [](Statistic pct) {
    const Report report = TenMinutesBut([&](Interval& interval, int nth) {
      interval.disturbed = nth == 9;
      for (std::size_t p = 0; p < kPhases && interval.disturbed; ++p) {
        interval[OfPhase(Quantity::kVa, p)] = {2.3 * pct.value, 2.3 * pct.lowest,
                                               2.3 * pct.highest};
      }
      return true;
    });
    return Find(report, kVoltage, 0, "always").verdict;
  };
  EXPECT_EQ(verdict({84, 83, 85}), kFail);
  EXPECT_EQ(verdict({111, 109, 112}), kFail);
  // A minute at 130 % among nine at 109 %, and one at 20 % among nine at 88 %, look just like
  // deviations that last. Then come a minute at 20 % in a good supply, and an outage.
  EXPECT_EQ(verdict({std::sqrt(0.1 * 130 * 130 + 0.9 * 109 * 109), 109, 130}), kNotEnoughData);
  EXPECT_EQ(verdict({std::sqrt(0.1 * 20 * 20 + 0.9 * 88 * 88), 20, 88}), kNotEnoughData);
  EXPECT_EQ(verdict({std::sqrt(0.1 * 20 * 20 + 0.9 * 100 * 100), 20, 100}), kPass);
  EXPECT_EQ(verdict({50, 0, 100}), kPass);
}

TEST(ReportTest, HoursJustOutsideTheLimitDoNotPassForBeingFlagged) {
  const auto judge = [](int count) {
    return Find(TenMinutesBut([=](Interval& interval, int nth) {
                  interval.disturbed = nth < count;
                  if (nth < count) interval[Quantity::kVa] = {2.3 * 89.8, 2.3 * 87, 2.3 * 91};
                  return true;
                }),
                kVoltage);
  };
  EXPECT_EQ(judge(50).verdict, kPass);
  EXPECT_EQ(judge(51).doubts, Only(Doubt::kBorderline));
}

TEST(ReportTest, Ieee519sVerdictOnTheVoltageHoldsForTheRatedVoltageToo) {
  const auto judge = [](double level, double pct, Standard standard = kIeee519) {
    const auto fifth = [=](Interval& interval, int) {
      interval.spectra[0].harmonics[0].value = 230 * level;
      interval.spectra[0].harmonics[4].value = 230 * level * pct / 100;
      return true;
    };
    return Find(TenMinutesBut(fifth, WeekSettings(standard)), kVoltageHarmonic, 5);
  };
  EXPECT_EQ(judge(1.05, 4.7).verdict, kPass);                      // 4.94 % of 230 V
  EXPECT_EQ(judge(1.05, 4.8).doubts, Only(Doubt::kRatedVoltage));  // 5.04 %
  EXPECT_EQ(judge(0.95, 5.2).doubts, Only(Doubt::kRatedVoltage));  // 4.94 %
  EXPECT_EQ(judge(0.95, 5.3).verdict, kFail);                      // 5.04 %
  EXPECT_EQ(judge(1.05, 5.9, kEn50160).verdict, kPass);
}

TEST(ReportTest, OrdersBeyondTheSampleRateCanFailAThdButNeverPassIt) {
  for (const double third_volts : {0, 23}) {
    const Report report = TenMinutesBut([&](Interval& interval, int) {
      interval.spectra[0].harmonics.resize(20);
      interval.spectra[0].harmonics[2].value = third_volts;
      return true;
    });
    EXPECT_EQ(Find(report, kVoltageHarmonic, 20).verdict, kPass);
    EXPECT_TRUE((Find(report, kVoltageHarmonic, 21).doubts & Only(Doubt::kSampleRate)).any());
    EXPECT_EQ(Find(report, kVoltageThd).verdict, third_volts > 0 ? kFail : kNotEnoughData);
  }
}

TEST(ReportTest, ThdEndsAtOrder40ForEn50160And50ForIeee519) {
  const auto high = [](Interval& interval, int) {
    auto& orders = interval.spectra[0].harmonics;
    orders[39].value = orders[40].value = orders[0].value * 0.06;
    return true;
  };
  EXPECT_NEAR(*Find(TenMinutesBut(high), kVoltageThd).value, std::sqrt(9 + 4 + 36), 1e-9);
  EXPECT_NEAR(*Find(TenMinutesBut(high, WeekSettings(kIeee519)), kVoltageThd).value,
              std::sqrt(9 + 4 + 36 + 36), 1e-9);
}

TEST(ReportTest, AMissingClippedSuspectOrIdleChannelNeverPasses) {
  const auto doubts = [](const Change& change) {
    const Finding finding = Find(TenMinutesBut(change, WeekSettings(kIeee519)), kCurrentTdd);
    return finding.doubts & ~Only(Doubt::kCoverage);
  };
  EXPECT_EQ(doubts([](Interval& interval, int) {
              interval[Quantity::kIa].reset();
              interval.spectra[kFirstCurrent] = {};
              return true;
            }),
            Only(Doubt::kChannel));
  EXPECT_EQ(doubts([](Interval& interval, int) {
              interval.remarks = "clipped";
              return true;
            }),
            Only(Doubt::kClipped));
  EXPECT_EQ(doubts([](Interval& interval, int) {
              interval.remarks = "suspect";
              return true;
            }),
            Only(Doubt::kSuspect));
  EXPECT_EQ(doubts([](Interval& interval, int) {
              interval.spectra[kFirstCurrent].harmonics.assign(50, {0.01, 0.01, 0.01});
              return true;
            }),
            Only(Doubt::kNoCurrent));
}

TEST(ReportTest, AnUndeclaredNominalVoltagePassesNothingThatDependsOnIt) {
  ReportSettings settings = WeekSettings(kEn50160);
  settings.supply.nominal_volts.reset();
  const Report report = TenMinutesBut({}, settings);
  EXPECT_EQ(Find(report, kVoltage).doubts, Only(Doubt::kNominalVoltage));
  EXPECT_EQ(Find(report, kVoltageThd).doubts, Only(Doubt::kNominalVoltage));
  EXPECT_EQ(Find(report, kUnbalance).verdict, kPass);
  settings.supply.level = VoltageLevel::kLow;
  EXPECT_EQ(Find(TenMinutesBut({}, settings), kVoltageThd).verdict, kPass);

  // 3 % of the fifth would break the limit above 69 kV, and 70 kV may be a high 66.
  settings.supply = {.standard = kIeee519};
  for (const double line_volts : {70e3, 110e3}) {
    const auto inferred = [&](Interval& interval, int) {
      interval.nominal_volts = line_volts / std::sqrt(3);
      return true;
    };
    EXPECT_EQ(Find(TenMinutesBut(inferred, settings), kVoltageHarmonic, 5).verdict,
              line_volts > 100e3 ? kFail : kNotEnoughData);
  }
}

TEST(ReportTest, CurrentsNeedTheDemandAndFailOnlyWithTheShortCircuitRatio) {
  ReportSettings settings = WeekSettings(kIeee519);
  settings.supply.short_circuit_ratio.reset();
  settings.demand_amperes = 90;  // 4 A of the fifth are over 4 %, and 3 A of the seventh under.
  const Report report = TenMinutesBut({}, settings);
  EXPECT_EQ(Find(report, kCurrentHarmonic, 5).doubts, Only(Doubt::kShortCircuitRatio));
  EXPECT_EQ(Find(report, kCurrentHarmonic, 7).verdict, kPass);
  settings.demand_amperes.reset();
  const Finding finding = Find(TenMinutesBut({}, settings), kCurrentTdd);
  EXPECT_TRUE((finding.doubts & Only(Doubt::kDemandCurrent)).any());
  EXPECT_FALSE(finding.value);
}

TEST(ReportTest, ADailyRuleNeedsAllSevenDays) {
  ReportBuilder builder(WeekSettings(kIeee519));
  Feed(builder, PerfectSupplyAt, 0, kWeekSeconds, {}, {kTenMinutes});
  Feed(builder, PerfectSupplyAt, 0, kDaySeconds, {}, {kThreeSeconds});
  const Report report = std::move(builder).Finish();
  EXPECT_EQ(Find(report, kCurrentTdd).verdict, kPass);
  EXPECT_EQ(Find(report, kCurrentTdd, 0, "day").doubts, Only(Doubt::kCoverage));
}

TEST(ReportTest, ALineToLineSupplyIsJudgedByItsLineVoltages) {
  const Report report = TenMinutesBut([](Interval& interval, int) {
    interval.line_to_line = true;
    interval[Quantity::kVab] = {420, 420, 420};
    interval.spectra[kFirstLineSpectrum].harmonics = {{420}, {4.2}};
    return true;
  });
  EXPECT_NEAR(*Find(report, kVoltage).value, 100 * 420 / (230 * std::sqrt(3)), 1e-9);
  EXPECT_NEAR(*Find(report, kVoltageHarmonic, 2).value, 1, 1e-9);
}

// 60 values are 6 % of a week, but only 3 % of two.
TEST(ReportTest, EachWeekIsJudgedByItself) {
  const Report report = PerfectBut(UnbalancedBetween(1100, 1160), 2 * kWeekSeconds);
  ASSERT_EQ(report.weeks.size(), 2);
  EXPECT_EQ(report.weeks[0].verdict, kPass);
  EXPECT_EQ(report.weeks[1].verdict, kFail);
  EXPECT_EQ(Find(report, kUnbalance).start_unix_ns, kWeekStartNs + kNanosecondsPerWeek);
  EXPECT_EQ(PerfectBut(UnbalancedBetween(1010, 1070), 8 * kDaySeconds).verdict, kFail);
}

TEST(ReportTest, AWeekWithoutDataInThePeriodKeepsItFromPassing) {
  ReportSettings settings = WeekSettings(kEn50160);
  settings.to_unix_ns = kWeekStartNs + 2 * kNanosecondsPerWeek;
  const Report report = PerfectBut({}, kWeekSeconds, settings);
  EXPECT_EQ(report.weeks[0].verdict, kPass);
  EXPECT_EQ(report.verdict, kNotEnoughData);
  settings.from_unix_ns = 0;
  EXPECT_THAT(InputErrorOf([&] { PerfectBut({}, 600, settings); }), HasSubstr("ten years"));
}

TEST(ReportTest, RepeatedIntervalsDoNotMakeAWeek) {
  ReportBuilder builder(WeekSettings(kEn50160));
  for (int k = 0; k < 7; ++k) Feed(builder, PerfectSupplyAt, 0, kDaySeconds, {}, {kTenMinutes});
  const Report report = std::move(builder).Finish();
  EXPECT_EQ(Find(report, kUnbalance).valid, 144);
  EXPECT_THAT(report.notes, ElementsAre(HasSubstr("864 intervals repeat")));
}

Event EventOf(double pct, double seconds) {
  return {.kind = pct < 100 ? EventKind::kDip : EventKind::kSwell,
          .duration_seconds = seconds,
          .reference_volts = 230,
          .extreme_volts = 2.3 * pct};
}

TEST(EventSummaryTest, BoundsBelongWhereEn50160AndTheIticCurvePutThem) {
  EventSummary events;
  events.Add(EventOf(80, 0.2));    // Tolerated,
  events.Add(EventOf(70, 0.5));    // on the curve's corner,
  events.Add(EventOf(4, 0.02));    // and within a cycle.
  events.Add(EventOf(79, 0.51));   // Below.
  events.Add(EventOf(89, 60));     // Below.
  events.Add(EventOf(120, 0.5));   // Tolerated.
  events.Add(EventOf(111, 5.01));  // Above.
  events.Add(EventOf(93, 1));      // Tolerated, and in no table.
  EXPECT_THAT(events.dips.counts,
              ElementsAre(ElementsAre(1, 0, 0, 0, 1, 0), ElementsAre(0, 1, 1, 0, 0, 0),
                          testing::Each(0), testing::Each(0), ElementsAre(1, 0, 0, 0, 0, 0)));
  EXPECT_THAT(events.swells.counts, ElementsAre(ElementsAre(1, 0, 0, 0), ElementsAre(0, 0, 1, 0)));
  EXPECT_THAT(events.itic_counts, ElementsAre(5, 2, 1));
  EXPECT_EQ(events.untabled, 1);
}

TEST(EventSummaryTest, CountsAllButListsOnlyTheMostSevere) {
  EventSummary events;
  for (int k = 0; k < 3000; ++k) events.Add(EventOf(k == 1500 ? 30 : 85, 0.1));
  EXPECT_EQ(events.dips.counts[0][0], 2999);
  EXPECT_EQ(events.listed.size(), EventSummary::kMostListed);
  EXPECT_EQ(std::ranges::count(events.listed, IticRegion::kBelow, &ListedEvent::itic), 1);
}

TEST(PageTest, AGapBreaksTheLineAndTheUsersTextIsEscaped) {
  ReportSettings settings = WeekSettings(kEn50160);
  settings.title = settings.source = settings.limits_source = "<script>\"R&D\"";
  const Report report = TenMinutesBut(
      [](Interval& interval, int nth) {
        interval.remarks = "<script>";
        return nth != 300;
      },
      settings);
  EXPECT_EQ(CountOf(TimeChart(report, report.plots.front()), "class=\"line a\""), 2);
  const std::string html = HtmlOf(report);
  EXPECT_THAT(html, Not(HasSubstr("<script")));
  EXPECT_EQ(CountOf(html, "&#60;script&#62;&#34;R&#38;D&#34;"), 5);
}

TEST(PageTest, AYearsTraceKeepsItsExtremesInFewPoints) {
  Trace trace;
  Interval interval;
  for (std::int64_t k = 0; k < 52'560; ++k) {
    interval.start_unix_ns = k * NominalLengthNs(kTenMinutes);
    trace.Add(interval, {230, k == 777 ? 12.0 : 229, 231});
  }
  EXPECT_LE(trace.points().size(), 1024);
  EXPECT_EQ(std::ranges::count_if(trace.points(),
                                  [](const auto& point) { return point.statistic.lowest == 12; }),
            1);
}

TEST(LimitsTest, En50160FollowsTheLevelAndTheKindOfNetwork) {
  const Limits low({.nominal_volts = 577.4});
  const Limits medium({.nominal_volts = 11'547});
  const Limits high({.nominal_volts = 63'509});
  const Limits island({.nominal_volts = 11'547, .islanded = true});
  EXPECT_EQ(low("voltage", "share_pct"), 95);
  EXPECT_EQ(medium("voltage", "share_pct"), 99);
  EXPECT_EQ(medium("voltage", "always_above_pct"), 15);
  EXPECT_EQ(island("voltage", "always_above_pct"), 10);
  EXPECT_EQ(island("frequency", "below_pct"), 2);
  EXPECT_EQ(high("voltage", "always_below_pct"), std::nullopt);
  const std::map<int, double> odd = {{3, 5},    {5, 6},    {7, 5},    {9, 1.5},
                                     {11, 3.5}, {13, 3},   {15, 0.5}, {17, 2},
                                     {19, 1.5}, {21, 0.5}, {23, 1.5}, {25, 1.5}};
  for (int order = 2; order <= 25; ++order) {
    const double even = order == 2 ? 2 : order == 4 ? 1 : 0.5;
    EXPECT_EQ(low("harmonics", OrderKey(order)), order % 2 == 1 ? odd.at(order) : even) << order;
  }
  EXPECT_EQ(low("harmonics", "h26_pct"), std::nullopt);
}

TEST(LimitsTest, Ieee519FollowsTheBusTheRatioAndTheEdition) {
  const auto limit = [](double line_volts, double ratio, int edition, std::string_view section,
                        std::string_view key) {
    return Limits({.standard = kIeee519,
                   .nominal_volts = std::ceil(line_volts / std::sqrt(3)),
                   .edition = edition,
                   .short_circuit_ratio = ratio})(section, key);
  };
  EXPECT_EQ(limit(480, 19.9, 2022, "current", "tdd_pct"), 5);
  EXPECT_EQ(limit(480, 20, 2022, "current", "tdd_pct"), 8);
  EXPECT_EQ(limit(480, 1001, 2022, "current", "h35_pct"), 1.4);
  EXPECT_EQ(limit(69e3, 60, 2022, "current", "h11_pct"), 4.5);
  EXPECT_EQ(limit(138e3, 60, 2022, "current", "h17_pct"), 2);
  EXPECT_EQ(limit(230e3, 60, 2022, "current", "h23_pct"), 0.45);
  EXPECT_EQ(limit(480, 10, 2022, "current", "h6_pct"), 2);
  EXPECT_EQ(limit(480, 10, 2022, "current", "h8_pct"), 4);
  EXPECT_EQ(limit(480, 10, 2014, "current", "h8_pct"), 1);
  EXPECT_EQ(limit(69e3, 10, 2022, "voltage", "thd_pct"), 5);
  EXPECT_EQ(limit(161e3, 10, 2022, "voltage", "h5_pct"), 1.5);
}

TEST(LimitsFileTest, ThePrintedDefaultsReadBackAndChangeNothing) {
  for (const Supply& supply :
       {Supply{.level = VoltageLevel::kHigh}, Supply{.standard = kIeee519}}) {
    const LimitsFile file = ParseLimits(FormatLimits(supply, {}), "limits.toml", std::nullopt);
    EXPECT_EQ(file.standard, supply.standard);
    const Limits limits(supply, file.changes);
    for (const Limit& limit : limits.all()) {
      EXPECT_EQ(file.changes.contains(limit.Name()), limit.value.has_value()) << limit.Name();
      EXPECT_FALSE(limit.IsChanged()) << limit.Name();
    }
  }
}

TEST(LimitsFileTest, AChangeDecidesTheVerdictAndIsReported) {
  ReportSettings settings = WeekSettings(kEn50160);
  settings.limit_changes =
      ParseLimits("version = 1\nunbalance.u2_pct = 0.4\nharmonics.h29_pct = 1", "a.toml", kEn50160)
          .changes;
  const Report report = TenMinutesBut({}, settings);
  EXPECT_EQ(Find(report, kUnbalance).verdict, kFail);
  EXPECT_EQ(Find(report, kVoltageHarmonic, 29).verdict, kPass);
  EXPECT_THAT(HtmlOf(report), HasSubstr("unbalance.u2_pct = 0.4 (default 2)"));
}

TEST(LimitsFileTest, MistakesNameTheLineAndARemedy) {
  const auto error = [](const std::string& text) {
    return InputErrorOf([&] { ParseLimits(text, "a.toml", kEn50160); });
  };
  EXPECT_THAT(error("version = 1\n[harmonics]\nthd_pc = 5"),
              HasSubstr("a.toml:3: harmonics.thd_pc: unknown key; did you mean \"thd_pct\"?"));
  EXPECT_THAT(error("version = 1\n[flickr]"), HasSubstr("did you mean \"flicker\"?"));
  EXPECT_THAT(error("version = 1\nflicker.share_pct = 0.95"), HasSubstr("at least 50"));
  EXPECT_THAT(error("version = 1\nstandard = 'ieee519'"),
              HasSubstr("these limits are for ieee519"));
  EXPECT_THAT(error("version = 2"), HasSubstr("newer"));
}

}  // namespace
}  // namespace evenphase
