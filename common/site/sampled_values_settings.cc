#include "common/site/sampled_values_settings.h"

namespace evenphase {

SampledValuesSettings ReadSampledValuesSettings(const ConfigTable& table) {
  table.AllowOnly({"interface"});
  return {.interface = table.Text("interface")};
}

}  // namespace evenphase
