#include "common/site/dsp_settings.h"

namespace evenphase {

DspSettings ReadDspSettings(const ConfigTable& table) {
  table.AllowOnly({"device"});
  return {.device = table.Text("device")};
}

}  // namespace evenphase
