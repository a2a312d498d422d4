#include "host/numerics/between_cells.h"

#include <gsl/gsl_cdf.h>

#include <algorithm>
#include <cmath>
#include <complex>
#include <numbers>
#include <vector>

#include "host/numerics/moments.h"

namespace photorig {
namespace {

// From degrees of an axis to radians of its doubled angle.
constexpr double kDoubled = std::numbers::pi / 90;
// Fewer axes cannot pass Rayleigh's test however well they agree, or only just.
constexpr double kFewestForRayleigh = 5;

Moments moments_of(std::span<const CellValue> cells) {
  Moments moments;
  for (const CellValue& cell : cells) moments.add(cell.value);
  return moments;
}

std::vector<CellValue> logarithms_of(std::span<const CellValue> cells) {
  std::vector<CellValue> logs(cells.begin(), cells.end());
  for (CellValue& cell : logs) {
    if (cell.se) *cell.se /= cell.value * std::numbers::ln10;
    cell.value = std::log10(cell.value);
  }
  return logs;
}

std::complex<double> mean_doubled(std::span<const CellValue> axes) {
  std::complex<double> sum;
  for (const CellValue& axis : axes) sum += std::polar(1.0, kDoubled * axis.value);
  return sum / static_cast<double>(axes.size());
}

std::optional<RandomEffects> random_effects(std::span<const CellValue> cells) {
  if (!std::ranges::all_of(cells, [](const CellValue& cell) { return cell.se.value_or(0) > 0; }))
    return std::nullopt;
  const auto weigh = [&](double variance) {
    double weights = 0;
    double sum = 0;
    for (const CellValue& cell : cells) {
      const double weight = 1 / (*cell.se * *cell.se + variance);
      weights += weight;
      sum += weight * cell.value;
    }
    return RandomEffects{variance, sum / weights, 1 / std::sqrt(weights)};
  };
  const RandomEffects alike = weigh(0);
  const double weights = 1 / (alike.se * alike.se);
  double excess = 1 - static_cast<double>(cells.size());
  double scale = weights;
  for (const CellValue& cell : cells) {
    const double weight = 1 / (*cell.se * *cell.se);
    excess += weight * std::pow(cell.value - alike.mean, 2);
    scale -= weight * weight / weights;
  }
  return weigh(scale > 0 ? std::max(0.0, excess / scale) : 0);
}

double t_of(std::size_t cells) { return gsl_cdf_tdist_Pinv(0.975, static_cast<double>(cells - 1)); }

CellMean plain_mean(std::span<const CellValue> cells) {
  const Moments moments = moments_of(cells);
  const double half = t_of(cells.size()) * *moments.sem();
  return {moments.mean,        *moments.sem(), moments.mean - half,
          moments.mean + half, *moments.sd(),  random_effects(cells)};
}

CellMean ratio_mean(std::span<const CellValue> cells) {
  CellMean result = plain_mean(logarithms_of(cells));
  const auto raise = [](double& mean, double& se) {
    mean = std::pow(10.0, mean);
    se *= mean * std::numbers::ln10;
  };
  raise(result.mean, result.se);
  if (result.weighed) raise(result.weighed->mean, result.weighed->se);
  result.low = std::pow(10.0, result.low);
  result.high = std::pow(10.0, result.high);
  return result;
}

std::optional<CellMean> axis_mean(std::span<const CellValue> axes) {
  const auto n = static_cast<double>(axes.size());
  const double mean = centre_of(axes, Averaging::kAxis);
  const double resultant = std::abs(mean_doubled(axes));
  double squares = 0;
  double sines = 0;
  for (const CellValue& axis : axes) {
    const double off = axis_near(axis.value, mean) - mean;
    squares += off * off;
    sines += std::pow(std::sin(kDoubled * off), 2);
  }
  // The circular error alone is 0 for two classes at right angles, as insects have them.
  const double sd = std::sqrt(squares / (n - 1));
  const double se = std::max(sd, std::sqrt(sines / (n - 1)) / resultant / kDoubled) / std::sqrt(n);
  const double half = t_of(axes.size()) * se;
  const double by_chance =
      std::exp(std::sqrt(1 + 4 * n + 4 * n * n * (1 - resultant * resultant)) - 1 - 2 * n);
  if (!(half < 45) || (n >= kFewestForRayleigh && by_chance > 0.05)) return std::nullopt;
  return CellMean{mean, se, mean - half, mean + half, sd, std::nullopt, resultant};
}

}  // namespace

double axis_near(double axis_deg, double other_deg) {
  return other_deg + std::remainder(axis_deg - other_deg, 180);
}

double centre_of(std::span<const CellValue> cells, Averaging averaging) {
  if (averaging == Averaging::kPlain) return moments_of(cells).mean;
  if (averaging == Averaging::kRatio) return std::pow(10.0, moments_of(logarithms_of(cells)).mean);
  return std::fmod(std::arg(mean_doubled(cells)) / kDoubled + 180, 180);
}

std::optional<CellMean> mean_between(std::span<const CellValue> cells, Averaging averaging) {
  if (cells.size() < 2) return std::nullopt;
  if (averaging == Averaging::kAxis) return axis_mean(cells);
  return averaging == Averaging::kRatio ? ratio_mean(cells) : plain_mean(cells);
}

// Student's t between the two sides. Sorting has chosen them from all 2^(n-1) ways to split the
// cells, and the chance is multiplied by as much.
std::optional<std::pair<double, double>> gap_between(std::span<const CellValue> cells,
                                                     Averaging averaging) {
  if (cells.size() < 3 || averaging == Averaging::kAxis) return std::nullopt;
  std::vector<CellValue> sorted(cells.begin(), cells.end());
  std::ranges::sort(sorted, {}, &CellValue::value);
  const std::vector<CellValue> scaled =
      averaging == Averaging::kRatio ? logarithms_of(sorted) : sorted;
  const auto n = static_cast<double>(cells.size());
  double errors = 0;
  for (const CellValue& cell : scaled) errors += std::pow(cell.se.value_or(0), 2) / n;
  std::optional<std::pair<double, double>> gap;
  double least_chance = 0.01;
  for (std::size_t first = 1; first < scaled.size(); ++first) {
    const Moments below = moments_of(std::span(scaled).first(first));
    const Moments above = moments_of(std::span(scaled).subspan(first));
    const double variance = std::max(errors, (below.squares + above.squares) / (n - 2));
    if (variance <= 0) continue;
    const double t = (above.mean - below.mean) /
                     std::sqrt(variance * n / static_cast<double>(below.n * above.n));
    const double chance = std::exp2(n) * gsl_cdf_tdist_Q(t, n - 2);
    if (!(chance < least_chance)) continue;
    least_chance = chance;
    gap = {sorted[first - 1].value, sorted[first].value};
  }
  return gap;
}

}  // namespace photorig
