#include "host/methods/shared/measures/framed_response.h"

#include <gsl/gsl_cdf.h>

#include <algorithm>
#include <cmath>

#include "host/methods/shared/averaging/pulse_shape.h"
#include "host/numerics/moments.h"

namespace photorig {
namespace {

constexpr std::size_t kFewestInBaseline = 8;
constexpr std::size_t kBaselineStretches = 16;
// With fewer deviations, each is taken in both directions.
constexpr std::size_t kEnoughDeviations = 12;
constexpr double kMostMissingShare = 0.25;
constexpr double kRounding = 1e-9;
constexpr double kMostFreedom = 1000;
constexpr std::size_t kFewestForCorrelation = 6;
constexpr double kMostCorrelation = 0.5;

// Sweeps that resemble their neighbours tell less than their number. This is the factor on the
// mean's variance, from what each group in turn changes in a measure.
double slow_excess(std::span<const double> changes) {
  if (changes.size() < kFewestForCorrelation) return 1;
  const double level = mean_of(changes);
  double squares = 0;
  double products = 0;
  for (std::size_t i = 0; i < changes.size(); ++i) {
    squares += (changes[i] - level) * (changes[i] - level);
    if (i > 0) products += (changes[i] - level) * (changes[i - 1] - level);
  }
  if (!(squares > 0)) return 1;
  // Independent values give -1 / n on average.
  const double correlation = std::clamp(
      products / squares + 1 / static_cast<double>(changes.size()), 0.0, kMostCorrelation);
  return (1 + correlation) / (1 - correlation);
}

}  // namespace

std::vector<double> box_means(std::span<const double> values, std::size_t reach) {
  if (reach == 0) return {values.begin(), values.end()};
  std::vector<double> sums(values.size() + 1);
  for (std::size_t i = 0; i < values.size(); ++i) sums[i + 1] = sums[i] + (values[i] - values[0]);
  std::vector<double> means(values.size());
  for (std::size_t i = 0; i < means.size(); ++i) {
    const std::size_t first = i - std::min(i, reach);
    const std::size_t end = std::min(i + reach + 1, values.size());
    means[i] = values[0] + (sums[end] - sums[first]) / static_cast<double>(end - first);
  }
  return means;
}

double FramedResponse::baseline_of(std::span<const double> trace) const {
  return mean_of(baseline_part(trace));
}

std::optional<double> FramedResponse::baseline_sd(std::size_t reach) const {
  const std::span<const double> part = baseline_part(mean);
  if (part.size() < kFewestInBaseline) return std::nullopt;
  Moments moments;
  for (const double value : box_means(part, std::min(reach, part.size() / kBaselineStretches / 2)))
    moments.add(value);
  return moments.sd();
}

double FramedResponse::least_step() const {
  return std::max(resolution / 2, kRounding * largest_of(mean));
}

double FramedResponse::se_of(const std::function<double(std::span<const double>)>& linear) const {
  Moments squares;
  for (const std::vector<double>& deviation : deviations)
    squares.add(std::pow(linear(deviation), 2));
  return std::sqrt(squares.mean);
}

double FramedResponse::threshold(double chance, double degrees_of_freedom) {
  return gsl_cdf_tdist_Qinv(chance, degrees_of_freedom);
}

void FramedResponse::fill(
    std::span<Measure> measures,
    const std::function<std::vector<double>(std::span<const double>)>& take) const {
  const std::vector<double> values = take(mean);
  std::vector<Moments> squares(values.size());
  std::vector<std::vector<double>> changes(values.size());
  std::vector<double> trace(mean.size());
  double tries = 0;
  for (const double sign : {1.0, -1.0}) {
    if (sign < 0 && deviations.size() >= kEnoughDeviations) break;
    for (const std::vector<double>& deviation : deviations) {
      for (std::size_t i = 0; i < trace.size(); ++i) trace[i] = mean[i] + sign * deviation[i];
      const std::vector<double> again = take(trace);
      ++tries;
      for (std::size_t j = 0; j < values.size(); ++j) {
        if (!std::isfinite(again[j])) continue;
        squares[j].add(std::pow(again[j] - values[j], 2));
        if (sign > 0 && n > 1) changes[j].push_back(again[j] - values[j]);
      }
    }
  }
  // The doubt is mostly of the response's size, so it moves every sample away from the baseline.
  std::vector<double> doubted = values;
  if (!doubt.empty()) {
    const double baseline = baseline_of(mean);
    for (std::size_t i = 0; i < trace.size(); ++i)
      trace[i] = mean[i] + std::copysign(doubt[i], mean[i] - baseline);
    doubted = take(trace);
  }
  for (std::size_t j = 0; j < values.size(); ++j) {
    Measure& measure = measures[j];
    if (!std::isfinite(values[j])) continue;
    if (static_cast<double>(squares[j].n) < (1 - kMostMissingShare) * tries) continue;
    measure.value = values[j];
    const double added = std::isfinite(doubted[j]) ? std::pow(doubted[j] - values[j], 2) : 0;
    const double scatter = squares[j].mean * slow_excess(changes[j]);
    if (!(scatter > 0)) continue;
    const double variance = scatter + added;
    measure.se = std::sqrt(variance);
    // Welch and Satterthwaite, with the doubt taken as known.
    measure.freedom = std::min(freedom * std::pow(variance / scatter, 2), kMostFreedom);
  }
}

}  // namespace photorig
