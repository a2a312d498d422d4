// A session's responses to pulses, flashes and steps: free of spikes, hum, drift and pick-up, but
// not of run-down, which a fit can allow for better than a factor does.
#pragma once

#include "host/methods/fit.h"
#include "host/numerics/trace.h"

namespace photorig {

struct PulseResponse {
  int experiment = 0;
  int condition = 0;
  double amplitude = 0;
  double width_s = 0;
  ChannelScale scale;
  Trace trace;  // the mean, from its baseline and with time 0 at the onset
  // Of each sweep, from the experiment's start. An adaptation that outlasts all the sweeps counts
  // only for as long as they take, since they say nothing of what the cell was before.
  std::vector<double> elapsed_s;
};

// One for each condition that has a sound sweep.
std::vector<PulseResponse> pulse_responses(AnalysedSession& session,
                                           const std::vector<int>& experiments);
// Of one experiment of any method, from those of its conditions that have an amplitude.
std::vector<PulseResponse> flash_responses(AnalysedSession& session, int experiment);

// How each of the sweeps differs from their mean, in the given bins.
std::vector<std::vector<double>> binned_deviations(AnalysedSession& session,
                                                   const PulseResponse& pulse,
                                                   std::span<const Bin> bins);

}  // namespace photorig
