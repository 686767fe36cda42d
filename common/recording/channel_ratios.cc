#include "common/recording/channel_ratios.h"

#include "common/recording/channel_map.h"

namespace evenphase {

std::vector<double> ChannelRatios(const std::string& path, const RecordingInfo& info,
                                  const RecordingOptions& options, const NoteSink& notes) {
  std::vector<double> ratios(info.channels.size(), 1);
  if (options.voltage_ratio == PhaseValues{1, 1, 1} &&
      options.current_ratio == PhaseValues{1, 1, 1}) {
    notes(
        "the file has no units, so full scale is written as 1; --voltage-ratio and "
        "--current-ratio give its true value");
    return ratios;
  }
  const ChannelMap map = MapRecording(path, info, options, notes);
  auto input = map.inputs.begin();
  for (const std::vector<Lead>* leads : {&map.connection.voltages, &map.connection.currents}) {
    for (const Lead& lead : *leads) ratios[*input++] = lead.ratio;
  }
  if (map.inputs.size() < ratios.size())
    notes("in the channels that --voltage and --current leave out, full scale is written as 1");
  return ratios;
}

}  // namespace evenphase
