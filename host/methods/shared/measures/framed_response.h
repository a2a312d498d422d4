// A response with the stretches in which it is measured, and what all its measures share.
#pragma once

#include <functional>

#include "host/methods/shared/measures/measures.h"

namespace photorig {

struct FramedResponse : AveragedResponse {
  // Each from its first sample, and up to but not including its last.
  std::size_t baseline_from = 0;
  std::size_t baseline_to = 0;
  std::size_t from = 0;
  std::size_t to = 0;

  std::span<const double> baseline_part(std::span<const double> trace) const {
    return trace.subspan(baseline_from, baseline_to - baseline_from);
  }
  double baseline_of(std::span<const double> trace) const;
  // The standard deviation within the mean's baseline, averaged over `reach` samples to each side
  // as far as its length allows. None if it is too short.
  std::optional<double> baseline_sd(std::size_t reach = 0) const;
  // Smaller differences are rounding.
  double least_step() const;
  // Of a measure that is a sum over the trace's samples.
  double se_of(const std::function<double(std::span<const double>)>& linear) const;
  // How many standard errors chance passes, in one direction, that seldom.
  static double threshold(double chance, double degrees_of_freedom);

  // `take` reads one value for each of `measures` off a trace, or NaN. Gives the measures their
  // values and errors, but no value to one that the noise often leaves without.
  void fill(std::span<Measure> measures,
            const std::function<std::vector<double>(std::span<const double>)>& take) const;
};

// A response of this many times the baseline's standard deviation needs no repeats to be believed.
// The baseline is too short to show the slowest noise, hence so many.
inline constexpr double kBeyondBaseline = 8;
// Whatever one sweep alone has, as a spike, stands one standard error high in the mean.
inline constexpr double kInSeveralSweeps = 2;

inline constexpr std::size_t kFewestMeasuredSamples = 5;

// Each sample's mean with up to `reach` to each side.
std::vector<double> box_means(std::span<const double> values, std::size_t reach);

// Baseline to integration time, and the ERG's waves.
std::vector<Measure> shape_measures(const FramedResponse& response);
std::vector<Measure> erg_measures(const FramedResponse& response, const MeasureChoice& choice);

}  // namespace photorig
