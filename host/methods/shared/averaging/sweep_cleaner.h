// What the analyses that average do to each sweep's response, and what they then say of it.
#pragma once

#include <functional>
#include <span>
#include <vector>

#include "host/methods/analysis.h"
#include "host/methods/shared/averaging/diagnostics.h"
#include "host/quality/hum.h"
#include "host/quality/spikes.h"

namespace photorig {

class SweepCleaner {
 public:
  // The response in converter codes, with its spikes bridged unless the results are raw. A spike
  // that `belongs` to the response is left.
  std::vector<double> response_of(const Sweep& sweep, const AnalysisSetup& setup,
                                  const std::function<bool(const SpikeSpan&)>& belongs = {});
  // When the experiment began, with its blanks if it has any, on the clock of its sweeps.
  double start_s() const { return start_s_.value_or(0); }
  // Takes every sweep, whatever its status.
  void note_start(const Sweep& sweep, const AnalysisSetup& setup);

  Finding spike_finding() const;

 private:
  std::optional<double> start_s_;
  double searched_s_ = 0;
  double bridged_s_ = 0;
  double spikes_ = 0;
  bool is_erg_ = false;
};

// `rms` is none if the hum could not be measured.
Finding hum_finding(const AnalysisSetup& setup, std::optional<double> rms);

// `removed` says that the drift was taken out of the condition's results.
Finding drift_finding(const AnalysisSetup& setup, int condition, std::optional<double> per_s,
                      bool removed, const Trend& baseline);
// Whether that finding, or one of run-down, may be a warning by now.
bool is_alarming(const Drift& drift);

}  // namespace photorig
