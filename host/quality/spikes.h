// Spikes: excursions of a few milliseconds that stand far above the noise about them.
#pragma once

#include <cstddef>
#include <span>
#include <vector>

namespace photorig {

struct SpikeSpan {
  // The samples to either side that it leaves untouched.
  std::size_t before = 0;
  std::size_t after = 0;
  double height = 0;  // of either sign
};

// `resolution` is the converter's step. The peak of a graded response is too round to be taken for
// a spike, but pick-up at a stimulus's edge is not: the caller knows where those are.
std::vector<SpikeSpan> find_spikes(std::span<const double> values, double rate_hz,
                                   double resolution);

// Replaces the spike by a straight line.
void bridge(std::span<double> values, const SpikeSpan& spike);

}  // namespace photorig
