#pragma once

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "cli/table_writer.h"
#include "services/sequence/engine/quality_meter.h"

namespace evenphase {

// The flags of `evenphase analyze` that choose its table.
struct ViewOptions {
  std::string show = "windows";
  std::optional<std::string> interval;
  bool partial = false;
  std::vector<std::string> channels;
  std::optional<std::string> export_folder;
  std::string station;  // Names the exported events.
  QualitySettings quality;
};

// Turns some of a meter's results into the rows of one table.
struct View {
  QualityMeter::Sinks sinks;
  // Any may be empty. The header waits until the recording has proved readable.
  std::function<void()> header;
  std::function<void(const SampleBlock&)> on_block;
  std::function<void()> finish;
};

const std::vector<std::string>& ViewNames();

// Throws InputError for flags that do not go together.
View MakeView(const ViewOptions& options, TableWriter& table);

}  // namespace evenphase
