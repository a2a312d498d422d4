// What the periodic analyses take for granted of a stored sweep.
#include "host/methods/shared/periodic/periodic_analysis.h"
#include "protocols/stimulus/sinusoid.h"

namespace photorig {

bool could_play_cycles(const Sweep& sweep, const AnalysisSetup& setup) {
  const Course& light = sweep.epochs[0].light;
  const Sinusoid sinusoid{light.phase_step};
  const double per_sample = sinusoid.turns_per_sample();
  const double played_hz = per_sample * setup.apparatus.rate_hz;
  return std::abs(played_hz / setup.condition(sweep.condition).at("frequency_hz") - 1) <= 0.001 &&
         per_sample < 0.25 && std::abs(sinusoid.turns_at_tick(light.phase)) <= per_sample &&
         per_sample * static_cast<double>(sweep.samples) > 0.5;
}

}  // namespace photorig
