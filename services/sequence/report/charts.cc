#include "services/sequence/report/charts.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <set>
#include <span>

#include "common/signal/samples.h"
#include "services/sequence/report/wording.h"

namespace evenphase {
namespace {

constexpr double kWidth = 720;
constexpr double kLeft = 48;
constexpr double kRight = kWidth - 44;
constexpr double kTop = 7;
constexpr double kAxisHeight = 19;

struct Extent {
  double low = std::numeric_limits<double>::infinity();
  double high = -std::numeric_limits<double>::infinity();

  void Include(double value) {
    low = std::min(low, value);
    high = std::max(high, value);
  }
  bool IsEmpty() const { return low > high; }
  // From 0 to 1. What lies outside is drawn at the edge.
  double ShareOf(double value) const { return std::clamp((value - low) / (high - low), 0.0, 1.0); }
};

// A drawing area. Its methods take the values of the axes, and its texts are never the user's.
class Canvas {
 public:
  Canvas(double height, Extent x, Extent y) : bottom_(height - kAxisHeight), x_(x), y_(y) {}

  double X(double x) const { return kLeft + (kRight - kLeft) * x_.ShareOf(x); }
  double Y(double y) const { return bottom_ - (bottom_ - kTop) * y_.ShareOf(y); }

  // At least a hair wide, so that nothing vanishes.
  void Box(std::string_view style, Extent x, Extent y) {
    svg_ += fmt::format(
        R"(<rect class="{}" x="{:.1f}" y="{:.1f}" width="{:.1f}" height="{:.1f}"/>)", style,
        X(x.low), Y(y.high), std::max(X(x.high) - X(x.low), 0.8), Y(y.low) - Y(y.high));
  }
  void Stripe(std::string_view style, Extent x) { Box(style, x, y_); }
  void Path(std::string_view style, const std::string& steps) {
    svg_ += fmt::format("<path class=\"{}\" d=\"{}\"/>\n", style, steps);
  }
  void Level(std::string_view style, Extent x, double y) {
    Path(style, fmt::format("M{:.1f} {:.1f}H{:.1f}", X(x.low), Y(y), X(x.high)));
  }
  void Dot(std::string_view style, double x, double y) {
    svg_ +=
        fmt::format(R"(<circle class="{}" cx="{:.1f}" cy="{:.1f}" r="3.5"/>)", style, X(x), Y(y));
  }
  void Label(std::string_view style, double x, double y, std::string_view text) {
    Text(style, X(x), Y(y), text);
  }
  void LimitLine(double y) {
    if (y < y_.low || y > y_.high) return;
    Level("limit", x_, y);
    Text("limit-label", kRight + 4, Y(y) + 3.5, fmt::format("{:g}", y));
  }

  void XLabel(double x, std::string_view text) { Text("middle", X(x), bottom_ + 13, text); }
  void XTick(double x, std::string_view text) {
    Path("grid", fmt::format("M{:.1f} {}V{}", X(x), kTop, bottom_ + 3));
    XLabel(x, text);
  }
  void YTicks() {
    const double rough = (y_.high - y_.low) / std::max(5.0, bottom_ / 26);
    const double decade = std::pow(10, std::floor(std::log10(rough)));
    const double step = decade * (rough > 5 * decade ? 10 : rough > 2 * decade ? 5 : 2);
    for (auto k = std::llround(std::ceil(y_.low / step)); k * step <= y_.high; ++k) {
      Level("grid", x_, k * step);
      Text("end", kLeft - 5, Y(k * step) + 3.5, fmt::format("{:g}", k * step));
    }
  }

  std::string Finish(std::string_view name) {
    Stripe("frame", x_);
    return fmt::format("<svg viewBox=\"0 0 {} {}\" role=\"img\" aria-label=\"{}\">\n{}</svg>\n",
                       kWidth, bottom_ + kAxisHeight, name, svg_);
  }

 private:
  void Text(std::string_view style, double x, double y, std::string_view text) {
    svg_ += fmt::format(R"(<text class="{}" x="{:.1f}" y="{:.1f}">{}</text>)", style, x, y, text);
  }

  double bottom_;
  Extent x_;
  Extent y_;
  std::string svg_;
};

// Times are drawn as seconds from the start of the period.
double SecondsOf(const Report& report, std::int64_t unix_ns) {
  return 1e-9 * static_cast<double>(unix_ns - report.from_unix_ns);
}

Extent SecondsOf(const Report& report, std::span<const TracePoint> points) {
  return {SecondsOf(report, points.front().start_unix_ns),
          SecondsOf(report, points.back().end_unix_ns)};
}

Extent WholePeriod(const Report& report) {
  return {0, std::max(SecondsOf(report, report.to_unix_ns), 1.0)};
}

// A short recording fills the width, however little of its ten minutes it is.
Extent TimeAxis(const Report& report) {
  Extent seconds;
  for (const Plot& plot : report.plots) {
    for (const Trace& trace : plot.traces) {
      if (plot.kind != IntervalKind::kThreeSeconds || trace.points().empty()) continue;
      const Extent own = SecondsOf(report, trace.points());
      seconds.Include(own.low);
      seconds.Include(own.high);
    }
  }
  return seconds.low < seconds.high ? seconds : WholePeriod(report);
}

void DrawTimeTicks(Canvas& canvas, const Report& report, Extent seconds) {
  constexpr double kDay = 86400;
  constexpr auto kSteps =
      std::to_array<double>({0.01, 0.02, 0.05, 0.1, 0.2, 0.5,  1,    2,    5,     10,
                             30,   60,   120,  300, 600, 1800, 3600, 7200, 21600, 43200});
  const double rough = (seconds.high - seconds.low) / 8;
  const auto found = std::ranges::lower_bound(kSteps, rough);
  const double step = found != kSteps.end() ? *found : kDay * std::ceil(rough / kDay);
  const std::int64_t step_ns = std::llround(1e9 * step);
  const std::int64_t first_ns = report.from_unix_ns + std::llround(1e9 * seconds.low);
  for (std::int64_t tick = TickAtOrBefore(first_ns + step_ns - 1, step_ns);
       SecondsOf(report, tick) <= seconds.high; tick += step_ns) {
    const std::string time = DescribeTime(tick, step < 1 ? 2 : step < 60 ? 0 : -1);
    const std::size_t space = time.rfind(' ');
    const bool midnight = step >= 3600 && tick % kNanosecondsPerDay == 0;
    canvas.XTick(SecondsOf(report, tick),
                 midnight ? time.substr(0, space) : time.substr(space + 1));
  }
}

// The unbroken stretches of those points that are `wanted`.
std::vector<std::span<const TracePoint>> RunsOf(const Trace& trace,
                                                bool (*wanted)(const TracePoint&) = nullptr) {
  constexpr std::int64_t kNoGapNs = kNanosecondsPerSecond / 100;
  std::vector<std::span<const TracePoint>> runs;
  bool running = false;
  for (const TracePoint& point : trace.points()) {
    const bool follows = running && point.start_unix_ns - runs.back().back().end_unix_ns < kNoGapNs;
    running = wanted == nullptr || wanted(point);
    if (!running) continue;
    if (follows) {
      runs.back() = {runs.back().data(), runs.back().size() + 1};
    } else {
      runs.emplace_back(&point, 1);
    }
  }
  return runs;
}

bool IsFlagged(const TracePoint& point) { return point.disturbed || !point.complete; }

void DrawBackground(Canvas& canvas, const Report& report, Extent seconds,
                    std::span<const Trace> traces, std::string_view valid_style) {
  canvas.Stripe("missing", seconds);
  for (const Trace& trace : traces) {
    for (const auto run : RunsOf(trace)) canvas.Stripe(valid_style, SecondsOf(report, run));
  }
  for (const Trace& trace : traces) {
    for (const auto run : RunsOf(trace, IsFlagged))
      canvas.Stripe("flagged", SecondsOf(report, run));
  }
  DrawTimeTicks(canvas, report, seconds);
}

void DrawRun(Canvas& canvas, const Report& report, std::span<const TracePoint> run,
             std::string_view phase) {
  // The steps of one of the three numbers, from the run's start or back from its end.
  const auto steps = [&](double Statistic::* number, bool back) {
    std::string path;
    for (std::size_t k = 0; k < run.size(); ++k) {
      const TracePoint& point = run[back ? run.size() - 1 - k : k];
      path +=
          fmt::format("V{:.1f}H{:.1f}", canvas.Y(point.statistic.*number),
                      canvas.X(SecondsOf(report, back ? point.start_unix_ns : point.end_unix_ns)));
    }
    return path;
  };
  const std::string start = fmt::format("M{:.1f} {:.1f}", canvas.X(SecondsOf(report, run).low),
                                        canvas.Y(run.front().statistic.value));
  if (std::ranges::any_of(run, [](const TracePoint& point) {
        return point.statistic.lowest < point.statistic.highest;
      })) {
    canvas.Path(fmt::format("band {}", phase),
                start + steps(&Statistic::highest, false) + steps(&Statistic::lowest, true) + "Z");
  }
  canvas.Path(fmt::format("line {}", phase), start + steps(&Statistic::value, false));
}

// The limits and the valid values. An event would flatten those, and so runs off the edge, unless
// the plot is one of detail or has nothing else.
Extent ValueAxis(const Report& report, const Plot& plot) {
  Extent valid;
  Extent all;
  for (const Trace& trace : plot.traces) {
    for (const TracePoint& point : trace.points()) {
      for (const double value : {point.statistic.lowest, point.statistic.highest}) {
        all.Include(value);
        if (!IsFlagged(point)) valid.Include(value);
      }
    }
  }
  Extent values = valid.IsEmpty() || plot.kind == IntervalKind::kThreeSeconds ? all : valid;
  const Subject subject = plot.measure.subject;
  const bool around_nominal = subject == Subject::kVoltage || subject == Subject::kFrequency;
  for (const Criterion& criterion : report.criteria) {
    if (criterion.measure.subject != subject) continue;
    if (criterion.rule.name != "week" && subject != Subject::kVoltage) continue;
    if (criterion.lower) values.Include(*criterion.lower);
    if (criterion.upper) values.Include(*criterion.upper);
  }
  if (!around_nominal) values.Include(0);
  if (subject == Subject::kVoltage) {
    for (const double pct : {88, 110}) values.Include(pct);
  }
  const double room = std::max(0.1 * (values.high - values.low), 0.01);
  return {std::max(values.low - room, 0.0), values.high + room};
}

void DrawCurve(Canvas& canvas, std::span<const IticStep> steps, Extent decades, double edge_pct) {
  std::string path = fmt::format("M{:.1f} {:.1f}", canvas.X(decades.low), canvas.Y(steps[0].pct));
  for (const IticStep& step : steps) {
    path += fmt::format("V{:.1f}H{:.1f}", canvas.Y(step.pct), canvas.X(std::log10(step.seconds)));
  }
  canvas.Path("beyond",
              fmt::format("{}V{:.1f}H{:.1f}Z", path, canvas.Y(edge_pct), canvas.X(decades.low)));
  canvas.Path("curve", path);
}

}  // namespace

std::string TimeChart(const Report& report, const Plot& plot) {
  const Extent seconds = TimeAxis(report);
  Canvas canvas(plot.measure.subject == Subject::kVoltage ? 170 : 122, seconds,
                ValueAxis(report, plot));
  DrawBackground(canvas, report, seconds, plot.traces, "paper");
  canvas.YTicks();
  for (std::size_t p = 0; p < plot.traces.size(); ++p) {
    for (const auto run : RunsOf(plot.traces[p])) {
      DrawRun(canvas, report, run, plot.measure.HasPhases() ? kPhaseNames[p] : "all");
    }
  }
  std::set<double> limits;
  for (const Criterion& criterion : report.criteria) {
    if (criterion.measure.subject != plot.measure.subject) continue;
    if (criterion.rule.name == "day" && plot.kind != IntervalKind::kThreeSeconds) continue;
    if (criterion.lower) limits.insert(*criterion.lower);
    if (criterion.upper) limits.insert(*criterion.upper);
  }
  for (const double limit : limits) canvas.LimitLine(limit);
  return canvas.Finish(InfoOf(plot.measure.subject).title);
}

std::string CoverageChart(const Report& report) {
  const Extent seconds = WholePeriod(report);
  Canvas canvas(46, seconds, {0, 1});
  DrawBackground(canvas, report, seconds, {&report.presence, 1}, "valid");
  return canvas.Finish("Data coverage");
}

std::string HarmonicChart(const Report& report, Subject subject) {
  constexpr double kBar = 0.26;
  std::vector<std::size_t> shown;
  Extent orders;
  Extent values = {0, 0};
  bool measured = false;
  for (std::size_t c = 0; c < report.criteria.size(); ++c) {
    const Criterion& criterion = report.criteria[c];
    if (criterion.measure.subject != subject || criterion.rule.name != "week") continue;
    const Finding& finding = report.findings[c];
    shown.push_back(c);
    orders.Include(criterion.measure.order);
    values.Include(*criterion.upper);
    values.Include(finding.value.value_or(finding.worst_value.value_or(0)));
    measured = measured || finding.worst_value;
  }
  if (!measured) return "";
  Canvas canvas(190, {orders.low - 0.6, orders.high + 0.6}, {0, 1.08 * values.high});
  canvas.YTicks();
  for (const std::size_t c : shown) {
    const Measure& measure = report.criteria[c].measure;
    const Finding& finding = report.findings[c];
    const double left = measure.order + kBar * (static_cast<double>(measure.phase) - 1.5);
    if (finding.worst_value) {
      canvas.Box(fmt::format("{} {}", finding.value ? "bar" : "hollow", kPhaseNames[measure.phase]),
                 {left, left + kBar}, {0, finding.value.value_or(*finding.worst_value)});
    } else {
      canvas.Stripe("missing", {left, left + kBar});
    }
  }
  for (const std::size_t c : shown) {
    const Criterion& criterion = report.criteria[c];
    const int order = criterion.measure.order;
    if (criterion.measure.phase > 0) continue;
    canvas.Level("cap", {order - 0.46, order + 0.46}, *criterion.upper);
    if (orders.high <= 30 || order % 2 == 1) canvas.XLabel(order, std::to_string(order));
  }
  return canvas.Finish(InfoOf(subject).title);
}

std::string IticChart(const EventSummary& events) {
  constexpr std::array<std::string_view, 6> kDecades = {"10 ms", "100 ms", "1 s",
                                                        "10 s",  "100 s",  "≥ 1000 s"};
  const Extent decades = {std::log10(0.004), 3.15};
  const Extent pct = {-5, 165};
  Canvas canvas(250, decades, pct);
  DrawCurve(canvas, IticLowerSteps(), decades, pct.low);
  DrawCurve(canvas, IticUpperSteps(), decades, pct.high);
  canvas.YTicks();
  for (int k = 0; k < std::ssize(kDecades); ++k) canvas.XTick(k - 2, kDecades[k]);
  canvas.Label("middle region", 1.5, 147, "above: damage is possible");
  canvas.Label("middle region", 1.5, 47, "below: equipment may stop");
  canvas.Label("middle region", -1.5, 87, "tolerated");
  for (const ListedEvent& event : events.listed) {
    canvas.Dot(NameOf(event.kind), std::min(std::log10(event.duration_seconds), 3.0),
               event.extreme_pct);
  }
  return canvas.Finish("ITIC curve");
}

}  // namespace evenphase
