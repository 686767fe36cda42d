#include "services/sequence/engine/remarks.h"

#include <array>

namespace evenphase {
namespace {

struct Wording {
  std::string_view name;
  std::string_view meaning;
};

constexpr auto kWordings = std::to_array<Wording>({
    {"short_record",
     "the samples end before a full window, so it covers the whole cycles that there are"},
    {"after_gap", "the samples before this window do not join up with it"},
    {"clipped", "a channel reached the end of its converter's range, so its values are too low"},
    {"missing_samples", "a channel has missing or NaN samples, so whatever needs it is absent"},
    {"frequency_not_locked",
     "there is no steady fundamental within 25 % of the nominal frequency, or under 1.5 cycles of "
     "it, so the frequency is absent and the window keeps its last length"},
    {"zero_voltage",
     "a voltage is under 1 % of nominal or five counts, so the current parts of that phase are "
     "absent, and so is the unbalance if all three are"},
    {"zero_current", "a current is zero or under five counts, so the ratios to it are absent"},
    {"no_fundamental",
     "a channel holds only noise or other frequencies, so its THD is absent, and so are the "
     "phasors and the unbalance if all three do"},
    {"reversed_rotation",
     "the negative sequence exceeds the positive; if that lasts, the phases come in the order "
     "a-c-b, so "
     "give --rotation acb"},
    {"fewer_than_three_voltages",
     "voltage unbalance needs three phases, and power needs the phase's voltage"},
    {"fewer_than_three_currents",
     "current unbalance and the neutral need three phases, and power needs the phase's current"},
    {"three_wire",
     "the zero sequence was not measured and is absent; phase voltages from line voltages are to "
     "their own star point"},
    {"undersampled",
     "over 1 % of the voltage or the current lies above 0.4 of the sample rate, so THD leaves it "
     "out, RMS values may read low, and still higher frequencies may have folded back"},
    {"overrun", "the input lost samples just before this window"},
    {"clock_step", "the clock stepped just before this window, so earlier dates do not join up"},
    {"suspect", "the source marks a value as questionable, substituted or made for a test"},
    {"clock_unsettled",
     "the input's real sample rate is not yet known, so the frequency has the error of its "
     "crystal"},
});
static_assert(kWordings.size() == static_cast<std::size_t>(Remark::kClockUnsettled) + 1);

}  // namespace

std::string_view NameOf(Remark remark) { return kWordings[static_cast<std::size_t>(remark)].name; }

std::string_view Explain(Remark remark) {
  return kWordings[static_cast<std::size_t>(remark)].meaning;
}

std::string RemarkNames(const Remarks& remarks) {
  std::string names;
  for (const Remark remark : remarks) names.append(names.empty() ? "" : " ").append(NameOf(remark));
  return names;
}

}  // namespace evenphase
