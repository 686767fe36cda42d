#include "common/program/recording_flags.h"

namespace evenphase {

void AddRecordingFlags(Command& command, RecordingOptions& options) {
  command.AddFlag("--voltage", "LIST", &options.voltage,
                  "Voltage channels of phases a,b,c, by name or position from 1, or \"none\"; "
                  "vab=1,vcb=2 gives each its role");
  command.AddFlag("--current", "LIST", &options.current,
                  "Current channels of phases a,b,c, by name or position from 1, or \"none\"; "
                  "ia=3,ic=4 gives each its role");
  command.AddFlag("--voltage-ratio", "LIST", &options.voltage_ratio,
                  "Multiplies the voltages: one factor, or one each for a,b,c; negative reverses");
  command.AddFlag("--current-ratio", "LIST", &options.current_ratio,
                  "Multiplies the currents likewise; 1,-1,1 turns the clamp of phase b round");
  command.AddFlag("--frequency", "HZ", &options.nominal_frequency_hz,
                  "Nominal frequency; otherwise from the file or its signal");
  command.AddFlag("--nominal-voltage", "VOLTS", &options.nominal_volts,
                  "Nominal RMS voltage, phase to neutral; otherwise the measured level");
  command.AddChoice("--wiring", &options.wiring, WiringNames(),
                    "How the channels were connected; otherwise their names decide");
  command.AddChoice("--rotation", &options.rotation, RotationNames(),
                    "The order in which the file's phases peak; acb exchanges b and c");
  command.AddFlag("--rate", "HZ", &options.sample_rate_hz,
                  "Samples per second, for a file without usable times");
  command.AddFlag("--sv-stream", "LIST", &options.sv_stream,
                  "Which stream of Sampled Values: its svID, its APPID (0x4000) or its sender");
}

}  // namespace evenphase
