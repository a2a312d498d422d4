// The light of one sweep: a pulse, a pair or a train, on its mean level.
#pragma once

#include "protocols/settings/settings.h"
#include "protocols/stimulus/light_range.h"
#include "protocols/stimulus/plan.h"

namespace photorig {

struct PulsePattern {
  double mean = 0;
  double amplitude = 0;        // of the first pulse
  double probe_amplitude = 0;  // of those after it
  std::int64_t pulses = 1;
  double delay_ms = 0;  // from onset to onset

  // Each that the light takes besides the mean. Pulses that overlap add up.
  std::vector<double> levels(double width_ms) const;
  // The board's queue has no room for a longer train's edges, so that is sent as a waveform.
  bool is_streamed() const;
};

// Those of one mean level, in the order in which each repeat plays them. Flashes alone come first.
std::vector<PulsePattern> patterns_at(const Settings& settings, double mean);

// Both throw InputError.
void check_trains(const Settings& settings);
void check_trains(const Settings& settings, const Apparatus& apparatus);

Epochs sweep_of(const PulsePattern& pattern, const Settings& settings, const Apparatus& apparatus,
                const LightRange& range);
Condition condition_of(const PulsePattern& pattern, const Settings& settings,
                       const Apparatus& apparatus);

}  // namespace photorig
