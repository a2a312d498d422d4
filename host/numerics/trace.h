// A response to light that changes in steps, and the same in bins for fitting.
#pragma once

#include <optional>
#include <span>
#include <vector>

namespace photorig {

struct LightChange {
  double time_s;
  double level;
};

struct Trace {
  double adapted_level = 0;  // before the first change
  std::vector<LightChange> changes;
  std::vector<double> times_s;  // rising
  std::vector<double> values;
};

struct Bin {
  std::size_t first = 0;  // of the trace's samples
  std::size_t count = 0;
  double time_s = 0;    // their mean
  double spread_s = 0;  // and standard deviation
};

inline constexpr double kBinGrowth = 0.04;

// Bins are `finest_s` wide after each change of light, and widen to the share `growth` of the time
// since then. If the light never changes, that is a share of the whole trace.
std::vector<Bin> bins_of(const Trace& trace, double finest_s, double growth = kBinGrowth);
std::vector<double> bin_means(std::span<const double> values, std::span<const Bin> bins);

// Of one sample, from second differences, so slow noise is not in it.
double sample_noise(const Trace& trace);

// From the first change of light until the response, which starts at 0, is at half its largest.
// None if the light or the response never changes.
std::optional<double> half_rise_s(const Trace& trace);

// Bins that are fine enough for the response's peak. None if half_rise_s() gives none.
std::vector<Bin> bins_for_peak(const Trace& trace);

struct Peak {
  double time_s = 0;
  double value = 0;
  // Of each bin. The value is the sum of their means with these weights.
  std::vector<double> weights;
};

// The largest excursion in the direction of `sign`, between those times. It is the top of a cubic
// through all the bins about it that `noise` could lift to the top, since the largest bin itself
// is too large. None if there is no bin.
std::optional<Peak> peak_of(const Trace& trace, std::span<const Bin> bins, double sign,
                            double noise, double from_s, double to_s);
// The same in either direction, at any time after the first change of light, and in white noise.
std::optional<Peak> peak_of(const Trace& trace);

}  // namespace photorig
