#pragma once

#include <functional>
#include <optional>
#include <span>
#include <vector>

#include "cli/compensate/compensate_options.h"
#include "services/compensation/engine/assessment.h"
#include "services/sequence/engine/stream_analyzer.h"

namespace evenphase {

// Where a recording first gives a filter nothing to work on.
struct FilterLapses {
  std::optional<double> idle_seconds;
  std::optional<double> missing_seconds;

  void Print() const;
};

// Runs filters through the windows of a recording, which it reads again for each question. Its
// notes are printed once.
class FilterWindows {
 public:
  // Has an assessment for each plan, or none if the window lacks samples.
  using Sink = std::function<void(const Window&, std::span<const Assessment>)>;

  explicit FilterWindows(const CompensateOptions& options) : options_(options) {}

  // In a `trial`, a plan that has broken those limits is run no further, and repeats that result.
  void Assess(const std::vector<FilterPlan>& plans, const Sink& sink,
              const std::optional<SourceLimits>& trial = std::nullopt);
  // The same for the windows in which no filter idles. Throws InputError if there is none.
  void AssessLive(const std::vector<FilterPlan>& plans, const Sink& sink,
                  const std::optional<SourceLimits>& trial = std::nullopt);

 private:
  void Read(const StreamAnalyzer::Sink& sink);

  const CompensateOptions& options_;
  bool noted_ = false;
};

// `worst` starts empty.
void KeepWorstOfEach(std::vector<Assessment>& worst, std::span<const Assessment> assessments);

}  // namespace evenphase
