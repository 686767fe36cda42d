#include "tests/common/store/fixtures.h"

#include <cmath>
#include <cstdlib>

#include "common/base/text.h"
#include "tests/common/store/postgres_server.h"

namespace evenphase {
namespace {

constexpr std::string_view kFormat1Quantities =
    "frequency_hz va_v vb_v vc_v vab_v vbc_v vca_v ia_a ib_a ic_a in_a u2_pct u0_pct i2_pct i0_pct "
    "v1_v v2_v v0_v i1_a i2_a i0_a va_thd_pct vb_thd_pct vc_thd_pct vab_thd_pct vbc_thd_pct "
    "vca_thd_pct ia_thd_pct ib_thd_pct ic_thd_pct ia_tdd_pct ib_tdd_pct ic_tdd_pct ia_k_factor "
    "ib_k_factor ic_k_factor va_pst vb_pst vc_pst vab_pst vbc_pst vca_pst va_plt vb_plt vc_plt "
    "vab_plt vbc_plt vca_plt pa_w pb_w pc_w p_w q_var q1_var ve_v ie_a se_va se1_va sen_va "
    "p1_positive_w q1_positive_var s1_positive_va su1_va import_wh export_wh quadrant1_varh "
    "quadrant2_varh quadrant3_varh quadrant4_varh";

Interval FullInterval() {
  Interval interval = PlainInterval(IntervalKind::kTenMinutes, kMarch);
  interval.start_seconds = -12.3;
  interval.covered_seconds = 587.7;
  interval.lead_ns = 12'300'000'000;
  interval.complete = false;
  interval.disturbed = true;
  interval.remarks = "clipped unlocked";
  interval.nominal_volts = 230.94;
  double value = -10.1;
  for (const std::string_view name : Split(kFormat1Quantities, ' ')) {
    const double spread = name.ends_with('h') ? 0 : 0.3;
    interval[QuantityNamed(name).value()] = Statistic{value, value - spread, value + 2 * spread};
    value += 1;
  }
  for (const std::size_t channel : {0, 1, 2, 3, 5, 6, 7, 8, 9}) {
    interval.spectra[channel] = {{{230.1 + channel, 229, 250}, {1e-9, 0, 1e-3}}, {{0.3, 0.1, 0.7}}};
  }
  return interval;
}

Event FullEvent() {
  return {.kind = EventKind::kDip,
          .start_unix_ns = kMarch + 123'456'789,
          .start_seconds = 7.1,
          .duration_seconds = 4.2,
          .start_unseen = true,
          .holds_interruption = true,
          .reference_volts = 230.5,
          .extreme_volts = 3.3,
          .channel_extreme_volts = {{3.3, std::nullopt, 4.4}},
          .crossed = {true, false, true},
          .largest_change_volts = 5.5,
          .lasting_change_volts = 6.6,
          .highest_amperes = 1234.5,
          .diagnosis = {EventCause::kTwoPhasesToEarth, {false, true, true}, true},
          .format = {.sample_rate_hz = 12800,
                     .nominal_frequency_hz = 50,
                     .nominal_volts = 230,
                     .present = {true, true, true, true, false, true},
                     .voltages_from_lines = true,
                     .resolution_volts = 0.01,
                     .resolution_amperes = 0.001},
          .waveform = {{kMarch, {{325.25, -160.5, -164.75, 10, 0, -10}, {1, NAN, 3, 4, 0, 6}}},
                       {kMarch + 4 * kSecond, {{0, 0, 0, 0, 0, 0.125}}}}};
}

auto FieldsOf(const Event& e) {
  return std::tie(e.kind, e.start_unix_ns, e.start_seconds, e.duration_seconds, e.start_unseen,
                  e.end_unseen, e.holds_interruption, e.line_to_line, e.reference_volts,
                  e.extreme_volts, e.channel_extreme_volts, e.crossed, e.largest_change_volts,
                  e.lasting_change_volts, e.highest_amperes, e.diagnosis, e.format);
}

// As text, in which NaN equals itself.
std::string WaveformOf(const Event& event) {
  std::string text;
  for (const auto& [start_ns, samples] : event.waveform) {
    text += std::to_string(start_ns) + testing::PrintToString(samples);
  }
  return text;
}

std::string NameOfDatabase(const testing::TestParamInfo<std::string>& info) { return info.param; }

}  // namespace

Interval PlainInterval(IntervalKind kind, std::int64_t start_ns) {
  Interval interval{.kind = kind,
                    .start_unix_ns = start_ns,
                    .end_unix_ns = start_ns + NominalLengthNs(kind),
                    .covered_seconds = static_cast<double>(NominalLengthNs(kind)) / kSecond,
                    .complete = true,
                    .nominal_frequency_hz = 50};
  interval[Quantity::kFrequency] = Statistic{49.987, 49.987, 49.987};
  return interval;
}

Event PlainEvent(EventKind kind, std::int64_t start_ns, double seconds) {
  return {.kind = kind,
          .start_unix_ns = start_ns,
          .duration_seconds = seconds,
          .waveform = {{start_ns, {{seconds, 2, 3, 4, 5, 6}}}}};
}

StoreBatch Format1Rows() {
  using enum IntervalKind;
  // Its subgroups are whole steps, so rounding keeps them.
  Interval brief = PlainInterval(kThreeSeconds, kMarch + 17);
  brief.line_to_line = true;
  brief.spectra[7] = {{{400.25, 399, 401.5}, {0x1p-12, 0, 9}}, {{0.5, 0.25, 0.75}}};
  StoreBatch batch;
  for (const Interval& interval : {brief, PlainInterval(kTenSeconds, -10 * kSecond), FullInterval(),
                                   PlainInterval(kTwoHours, kMarch)}) {
    batch.intervals.push_back({"north", interval});
  }
  batch.events.push_back({"north", FullEvent()});
  using enum EventCause;
  for (const auto& [kind, cause] : {std::pair(EventKind::kSwell, kPhaseToEarth),
                                    {EventKind::kInterruption, kThreePhase},
                                    {EventKind::kRapidVoltageChange, kUnknown},
                                    {EventKind::kOvercurrent, kPhaseToPhase},
                                    {EventKind::kDip, kOpenConductor}}) {
    const std::int64_t n = std::ssize(batch.events);
    const Event event{
        .kind = kind,
        .start_unix_ns = kMarch + n * kSecond,
        .end_unseen = n == 1,
        .holds_interruption = n == 5,
        .line_to_line = n == 2,
        .diagnosis = {.cause = cause, .earth = n == 4 ? std::optional(false) : std::nullopt},
        .format = {.third_current_derived = n == 3}};
    batch.events.push_back({"north", event});
  }
  return batch;
}

void ExpectFormat1Rows(Store& store) {
  const StoreBatch written = Format1Rows();
  for (const auto& [stream, interval] : written.intervals) {
    const Page<Interval> page =
        store.ReadIntervals({.stream = stream, .kind = interval.kind, .with_spectra = true}, {});
    EXPECT_TRUE(page.rows == std::vector{interval}) << NameOf(interval.kind);
  }
  const Page<Event> page = store.ReadEvents({.stream = "north", .with_waveforms = true}, {});
  ASSERT_EQ(page.rows.size(), written.events.size());
  for (std::size_t e = 0; e < page.rows.size(); ++e) {
    EXPECT_TRUE(FieldsOf(page.rows[e]) == FieldsOf(written.events[e].event)) << e;
    EXPECT_EQ(WaveformOf(page.rows[e]), WaveformOf(written.events[e].event));
  }
}

std::string StoreErrorOf(const std::function<void()>& action) {
  try {
    action();
  } catch (const StoreError& error) {
    return error.what();
  }
  return "no error";
}

void StoreTest::SetUp() {
  location = folder.Path("history.db");
  if (!IsPostgres()) return;
  if (!PostgresServer::IsInstalled()) {
    const char* ci = std::getenv("CI");
    ASSERT_STRNE(ci, "true") << "PostgreSQL is not installed";
    GTEST_SKIP() << "PostgreSQL is not installed; run scripts/setup --tests";
  }
  location = PostgresServer::Shared().NewUrl();
}

std::int64_t StoreTest::RowsIn(const std::string& table) const {
  return As<std::int64_t>(Connect()->Run("SELECT count(*) FROM " + table).rows[0][0]);
}

INSTANTIATE_TEST_SUITE_P(In, StoreTest, testing::Values("sqlite", "postgres"), NameOfDatabase);
INSTANTIATE_TEST_SUITE_P(In, SqliteStoreTest, testing::Values("sqlite"), NameOfDatabase);
INSTANTIATE_TEST_SUITE_P(In, PostgresStoreTest, testing::Values("postgres"), NameOfDatabase);

}  // namespace evenphase
