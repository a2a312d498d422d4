#include "host/methods/models/bumps/bump_heights.h"

#include <fmt/format.h>

#include <algorithm>

namespace photorig {
namespace {

// Measured heights replace exponential ones at this.
constexpr double kHeightsChance = 0.01;
constexpr double kNotableRatio = 0.1;
constexpr double kExponentialRatio = 1.5;
constexpr double kLikelyDeparture = 0.2;
// Towards 2, the gamma distribution's spread grows without bound.
constexpr double kLargestRatio = 1.9;

// <H^2> / <H>^2 of gamma-distributed heights with this ratio of moments.
double gamma_mean_square(double ratio) { return 1 / (2 - std::clamp(ratio, 1.0, kLargestRatio)); }

}  // namespace

BumpHeights heights_of(const BumpJackknife& readings, const BumpOptions& options,
                       bool as_modelled) {
  if (const std::optional<double> cv = options.height_cv)
    return {"given", *cv, [cv = *cv](const BumpReading&) { return (1 + cv * cv) / 2; }};
  const auto raw = [](const BumpReading& r) { return r.course.moment_ratio; };
  const double bias = readings.bias(raw);
  if (!std::isfinite(bias)) return {};
  const double ratio = raw(readings.whole) - bias;
  const double departure = std::abs(ratio - kExponentialRatio);
  const bool narrow = ratio < kExponentialRatio;
  // The error grows with the ratio, so a ratio that is low by chance comes with too small a one.
  const double se = readings.se(raw);
  const double exponential_se = se * kExponentialRatio / std::max(ratio, 1.0);
  const double chance = std::max(se, exponential_se) *
                        gsl_cdf_tdist_Qinv(kHeightsChance / 2, readings.degrees_of_freedom());
  const bool plain = as_modelled && departure > std::max(kNotableRatio, chance);
  BumpHeights heights;
  if (options.measure_heights || (plain && narrow)) {
    const double mean_square = gamma_mean_square(ratio);
    // To first order, so that the error does not vanish where the ratio meets its bounds.
    const double whole = raw(readings.whole);
    heights = {"measured", std::sqrt(mean_square - 1), [=](const BumpReading& r) {
                 return mean_square / 2 * std::exp(mean_square * (raw(r) - whole));
               }};
  } else {
    // From few flashes, a large departure is far more likely to be noise than heights.
    const double trust = 1 / (1 + std::pow(se / kLikelyDeparture, 2));
    const double excess = trust * beyond_chance(departure, std::min(se, exponential_se));
    const double factor = gamma_mean_square(kExponentialRatio + (narrow ? -excess : excess)) / 2;
    heights.log_doubt = std::abs(std::log(std::min(factor, 2.0)));
  }
  if (!plain || options.measure_heights) return heights;
  heights.warning =
      narrow
          ? fmt::format(
                "the bumps' heights are more alike than exponential ones. The count takes them as "
                "gamma-distributed, with a standard deviation of {:.2g} times their mean; "
                "exponential ones would give {:.2g} times as many. If single bumps show their "
                "spread, give it with --height-cv",
                heights.cv, 1 / heights.factor(readings.whole))
          : "the bumps' heights have a longer tail than the exponential ones that the count "
            "assumes, or spikes ride on the responses. Measure the spread of single bumps, and "
            "give it with --height-cv";
  return heights;
}

}  // namespace photorig
