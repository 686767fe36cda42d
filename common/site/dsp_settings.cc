#include "common/site/dsp_settings.h"

#include <filesystem>

namespace evenphase {
namespace {

std::string ReadDevice(const ConfigTable& table, std::string_view key) {
  const std::string path = table.Text(key);
  if (path.empty()) table.Fail(key, "it is empty", "give the path of a serial port or a pipe");
  return std::filesystem::path(table.file()).parent_path() / path;
}

}  // namespace

DspSettings ReadDspSettings(const ConfigTable& table) {
  table.AllowOnly({"device", "baud", "return_device", "send", "expiry_s"});
  DspSettings settings;
  settings.device = ReadDevice(table, "device");
  settings.baud = table.OptionalInteger("baud", {50, 2e9});
  if (table.Has("return_device")) settings.return_device = ReadDevice(table, "return_device");
  settings.send = static_cast<DspSettings::Send>(
      table.Choice("send", {"setpoints", "references", "nothing"}, 0));
  settings.expiry_seconds =
      table.OptionalNumber("expiry_s", {0.05, 60}).value_or(settings.expiry_seconds);
  return settings;
}

}  // namespace evenphase
