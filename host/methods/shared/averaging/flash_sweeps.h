// What the methods that average flashes take for granted of a stored sweep.
#pragma once

#include "host/methods/analysis.h"

namespace photorig {

inline bool could_play_flash(const Sweep& sweep, const AnalysisSetup& setup) {
  constexpr double kLeastWidthMs = 1e-3;
  const Condition& condition = setup.condition(sweep.condition);
  const double before_ms = condition.at("before_ms");
  const std::int64_t after =
      setup.apparatus.samples(setup.experiment.settings.number("sweep_ms") / 1000);
  return after > 0 && before_ms >= 0 && condition.at("width_ms") >= kLeastWidthMs &&
         sweep.samples == setup.apparatus.samples(before_ms / 1000) + after &&
         before_ms == setup.condition(1).find("before_ms");
}

}  // namespace photorig
