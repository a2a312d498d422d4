// The conditions of `pulse` that have a pair or a train in place of one pulse.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "host/quality/hum.h"
#include "protocols/settings/settings.h"
#include "protocols/stimulus/plan.h"

namespace photorig {

inline constexpr int kMostPulses = 200;

// Such an experiment also plays each of its flashes alone.
inline bool has_trains(const Settings& settings) { return settings.has("delays_ms"); }

inline bool is_train(const Condition& condition) { return condition.find("pulses").has_value(); }

// Of each pulse, in samples from the first one's.
inline std::vector<std::size_t> pulse_onsets(const Condition& condition,
                                             const Apparatus& apparatus) {
  if (!is_train(condition)) return {0};
  const auto delay = static_cast<std::size_t>(apparatus.samples(condition.at("delay_ms") / 1000));
  std::vector<std::size_t> onsets(static_cast<std::size_t>(condition.at("pulses")));
  for (std::size_t i = 0; i < onsets.size(); ++i) onsets[i] = i * delay;
  return onsets;
}

// The multiples of either mains that a train's response has too, and that a fit of the hum must
// leave alone.
inline std::vector<double> hum_lines_in(const Condition& condition) {
  constexpr double kLeastCyclesApart = 1.5;  // over the train
  std::vector<double> lines_hz;
  const double pulses = condition.find("pulses").value_or(1);
  if (pulses <= 2) return lines_hz;
  for (const double mains_hz : kMainsHz) {
    for (std::size_t multiple = 1; multiple <= kHumLines; ++multiple) {
      const double hz = mains_hz * static_cast<double>(multiple);
      const double cycles = hz * condition.at("delay_ms") / 1000;
      if (std::abs(cycles - std::round(cycles)) * pulses < kLeastCyclesApart)
        lines_hz.push_back(hz);
    }
  }
  return lines_hz;
}

// Whether a stored condition's pulses are ones that a plan could have made.
inline bool is_possible_train(const Condition& condition, const Settings& settings) {
  if (!is_train(condition)) return true;
  const double pulses = condition.at("pulses");
  const double delay_ms = condition.find("delay_ms").value_or(-1);
  return pulses >= 2 && pulses <= kMostPulses && delay_ms >= 0 &&
         delay_ms <= 2 * settings.number("sweep_ms") && condition.find("probe_amplitude");
}

}  // namespace photorig
