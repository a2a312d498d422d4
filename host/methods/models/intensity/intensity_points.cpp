#include "host/methods/models/intensity/intensity_points.h"

#include <algorithm>
#include <cmath>

#include "host/numerics/covariance.h"
#include "host/numerics/moments.h"

namespace photorig {
namespace {

constexpr double kPlateauShare = 0.1;
// The largest value of a response that is fainter, over its noise, would be largely noise.
constexpr double kClearPeak = 10;
// A dimmer response peaks later, by at most this factor beyond the upper half of a brighter one.
constexpr double kMostLater = 1.5;

using Deviations = std::vector<std::vector<double>>;

std::vector<double> sizes_of(double mean, std::span<const double> weights,
                             const Deviations& deviations) {
  std::vector<double> sizes;
  sizes.reserve(deviations.size());
  for (const std::vector<double>& sweep : deviations) sizes.push_back(mean + dot(weights, sweep));
  return sizes;
}

// Of the mean in one bin: from the repeats, or else from the baseline.
double noise_of(std::span<const Bin> bins, std::span<const double> means,
                const Deviations& deviations) {
  const auto count = static_cast<double>(deviations.size());
  Moments baseline;
  Moments variance;
  for (std::size_t i = 0; i < bins.size(); ++i) {
    if (bins[i].time_s < 0) baseline.add(means[i]);
    for (const std::vector<double>& sweep : deviations) variance.add(sweep[i] * sweep[i]);
  }
  return count > 1 ? std::sqrt(variance.mean / (count - 1)) : baseline.sd().value_or(0);
}

// The upper half of a clear response, by which a fainter one is measured.
struct PeakTemplate {
  std::vector<double> weights;  // that give a response of this shape its peak
  double from_s = HUGE_VAL;
  double to_s = 0;
};

PeakTemplate template_of(std::span<const Bin> bins, std::span<const double> means, double peak) {
  PeakTemplate made{std::vector<double>(bins.size())};
  for (std::size_t i = 0; i < bins.size(); ++i) {
    if (bins[i].time_s <= 0 || !(means[i] / peak > 0.5)) continue;
    made.weights[i] = means[i];
    made.from_s = std::min(made.from_s, bins[i].time_s);
    made.to_s = kMostLater * bins[i].time_s;
  }
  const double squares = dot(made.weights, made.weights);
  for (double& weight : made.weights) weight *= squares > 0 ? peak / squares : 0;
  return made;
}

}  // namespace

SweepSizes peaks_of(AnalysedSession& session, const std::vector<PulseResponse>& family) {
  // The brightest is the quickest and the clearest, and so sets the bins and the direction.
  std::vector<Bin> bins = bins_for_peak(family.back().trace);
  const double sign = std::copysign(1.0, peak_of(family.back().trace).value_or(Peak{}).value);
  SweepSizes sizes(family.size());
  std::optional<PeakTemplate> brighter;
  for (std::size_t i = family.size(); i-- > 0;) {
    const Trace& trace = family[i].trace;
    // Sweeps of another experiment may have other times.
    if (i + 1 < family.size() && trace.times_s != family[i + 1].trace.times_s) {
      bins = bins_for_peak(trace);
      brighter.reset();
    }
    const std::vector<double> means = bin_means(trace.values, bins);
    const Deviations deviations = binned_deviations(session, family[i], bins);
    const double noise = noise_of(bins, means, deviations);
    if (brighter && std::abs(dot(brighter->weights, means)) < kClearPeak * noise) {
      sizes[i] = sizes_of(dot(brighter->weights, means), brighter->weights, deviations);
      continue;
    }
    const Peak peak = peak_of(trace, bins, sign, noise, brighter ? brighter->from_s : 0,
                              brighter ? brighter->to_s : HUGE_VAL)
                          .value_or(Peak{});
    sizes[i] = sizes_of(peak.value, peak.weights, deviations);
    if (PeakTemplate own = template_of(bins, means, peak.value); own.to_s > 0) {
      brighter = std::move(own);
    }
  }
  return sizes;
}

SweepSizes plateaus_of(AnalysedSession& session, const std::vector<PulseResponse>& family) {
  SweepSizes sizes;
  sizes.reserve(family.size());
  for (const PulseResponse& step : family) {
    const std::vector<double>& times_s = step.trace.times_s;
    const auto index_at = [&](double share) {
      return static_cast<std::size_t>(std::ranges::lower_bound(times_s, share * step.width_s) -
                                      times_s.begin());
    };
    const std::size_t end = std::max<std::size_t>(index_at(1), 1);
    const std::size_t first = std::min(index_at(1 - kPlateauShare), end - 1);
    const std::vector<Bin> plateau = {{first, end - first}};
    sizes.push_back(sizes_of(bin_means(step.trace.values, plateau)[0], std::vector{1.0},
                             binned_deviations(session, step, plateau)));
  }
  return sizes;
}

}  // namespace photorig
