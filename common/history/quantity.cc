#include "common/history/quantity.h"

#include <array>

namespace evenphase {
namespace {

using enum Aggregation;

constexpr auto kInfos = std::to_array<QuantityInfo>({
    {"frequency_hz", kMean, 4},
    {"va_v", kRms, 2},
    {"vb_v", kRms, 2},
    {"vc_v", kRms, 2},
    {"vab_v", kRms, 2},
    {"vbc_v", kRms, 2},
    {"vca_v", kRms, 2},
    {"ia_a", kRms, 2},
    {"ib_a", kRms, 2},
    {"ic_a", kRms, 2},
    {"in_a", kRms, 2},
    {"u2_pct", kRms, 2},
    {"u0_pct", kRms, 2},
    {"i2_pct", kRms, 2},
    {"i0_pct", kRms, 2},
    {"v1_v", kRms, 2},
    {"v2_v", kRms, 2},
    {"v0_v", kRms, 2},
    {"i1_a", kRms, 2},
    {"i2_a", kRms, 2},
    {"i0_a", kRms, 2},
    {"va_thd_pct", kRms, 2},
    {"vb_thd_pct", kRms, 2},
    {"vc_thd_pct", kRms, 2},
    {"vab_thd_pct", kRms, 2},
    {"vbc_thd_pct", kRms, 2},
    {"vca_thd_pct", kRms, 2},
    {"ia_thd_pct", kRms, 2},
    {"ib_thd_pct", kRms, 2},
    {"ic_thd_pct", kRms, 2},
    {"ia_tdd_pct", kRms, 2},
    {"ib_tdd_pct", kRms, 2},
    {"ic_tdd_pct", kRms, 2},
    {"ia_k_factor", kRms, 2},
    {"ib_k_factor", kRms, 2},
    {"ic_k_factor", kRms, 2},
    {"va_pst", kFlicker, 3},
    {"vb_pst", kFlicker, 3},
    {"vc_pst", kFlicker, 3},
    {"vab_pst", kFlicker, 3},
    {"vbc_pst", kFlicker, 3},
    {"vca_pst", kFlicker, 3},
    {"va_plt", kFlicker, 3},
    {"vb_plt", kFlicker, 3},
    {"vc_plt", kFlicker, 3},
    {"vab_plt", kFlicker, 3},
    {"vbc_plt", kFlicker, 3},
    {"vca_plt", kFlicker, 3},
    {"pa_w", kMean, 0},
    {"pb_w", kMean, 0},
    {"pc_w", kMean, 0},
    {"p_w", kMean, 0},
    {"q_var", kMean, 0},
    {"q1_var", kMean, 0},
    {"ve_v", kRms, 2},
    {"ie_a", kRms, 2},
    {"se_va", kMean, 0},
    {"se1_va", kMean, 0},
    {"sen_va", kMean, 0},
    {"p1_positive_w", kMean, 0},
    {"q1_positive_var", kMean, 0},
    {"s1_positive_va", kMean, 0},
    {"su1_va", kMean, 0},
    {"import_wh", kSum, 3},
    {"export_wh", kSum, 3},
    {"quadrant1_varh", kSum, 3},
    {"quadrant2_varh", kSum, 3},
    {"quadrant3_varh", kSum, 3},
    {"quadrant4_varh", kSum, 3},
});
static_assert(kInfos.size() == kQuantities);

}  // namespace

const QuantityInfo& InfoOf(Quantity quantity) { return kInfos[static_cast<std::size_t>(quantity)]; }

std::optional<Quantity> QuantityNamed(std::string_view name) {
  for (std::size_t q = 0; q < kQuantities; ++q) {
    if (kInfos[q].name == name) return static_cast<Quantity>(q);
  }
  return std::nullopt;
}

}  // namespace evenphase
