#include "host/quality/noise.h"

#include <gsl/gsl_cdf.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

namespace photorig {
namespace {

// The slow part's variance over the white part's.
constexpr std::array kRatios = {1.0 / 32, 1.0 / 8, 0.5, 2.0, 8.0, 32.0, 512.0};
constexpr double kShortestTime = 0.75;  // in values
// White noise reaches these odds in about one record of thirty.
constexpr double kConvincingOdds = 2.5;
constexpr double kDoubt = 1e-3;

struct Explanation {
  double log_likelihood = 0;
  double white = 0;
};

// The restricted likelihood, with the noise's scale integrated out. A Kalman filter whitens the
// columns and the values alike, and elimination then takes the columns out of the values.
Explanation explain(std::span<const double> values, std::span<const std::vector<double>> columns,
                    double ratio, double correlation) {
  const std::size_t width = columns.size() + 1;
  std::vector<double> work(width * (width + 2));
  const auto state = std::span(work).first(width);
  const auto surprise = std::span(work).subspan(width, width);
  const auto products = std::span(work).subspan(2 * width);
  double spread = ratio;
  double log_volume = 0;
  double volume = 1;
  for (std::size_t i = 0; i < values.size(); ++i) {
    const double weight = 1 / (spread + 1);
    for (std::size_t a = 0; a < width; ++a) {
      surprise[a] = (a < columns.size() ? columns[a][i] : values[i]) - state[a];
      state[a] = correlation * (state[a] + spread * weight * surprise[a]);
      for (std::size_t b = 0; b <= a; ++b)
        products[a * width + b] += weight * surprise[a] * surprise[b];
    }
    volume *= spread + 1;
    if (volume > 1e100) {
      log_volume += std::log(volume);
      volume = 1;
    }
    spread = ratio + correlation * correlation * (spread * weight - ratio);
  }
  log_volume += std::log(volume);
  for (std::size_t pivot = 0; pivot + 1 < width; ++pivot) {
    const double diagonal = products[pivot * width + pivot];
    log_volume += std::log(diagonal);
    for (std::size_t a = pivot + 1; a < width; ++a) {
      for (std::size_t b = pivot + 1; b <= a; ++b)
        products[a * width + b] -=
            products[a * width + pivot] * products[b * width + pivot] / diagonal;
    }
  }
  const double squares = std::max(products.back(), 0.0);
  const auto freedom = static_cast<double>(values.size() - columns.size());
  return {-0.5 * (log_volume + freedom * std::log(squares)), squares / freedom};
}

double squares_of(std::span<const double> weights) {
  return std::inner_product(weights.begin(), weights.end(), weights.begin(), 0.0);
}

}  // namespace

NoiseFit::NoiseFit(std::span<const double> values, std::span<const std::vector<double>> columns)
    : freedom_(static_cast<double>(values.size()) - static_cast<double>(columns.size())),
      independent_(NAN) {
  if (freedom_ < 1) return;
  const Explanation plain = explain(values, columns, 0, 0);
  independent_ = plain.white;
  if (freedom_ < 3 || !(independent_ > 0)) return;
  std::vector<Explanation> explanations;
  for (int doublings = 0;; ++doublings) {
    const double time = std::ldexp(kShortestTime, doublings);
    if (time > std::max(static_cast<double>(values.size()), 9.0) / 3) break;
    slow_.push_back({0, std::exp(-1 / time)});
    for (const double ratio : kRatios)
      explanations.push_back(explain(values, columns, ratio, slow_.back().correlation));
  }
  const double best =
      std::ranges::max(explanations, {}, &Explanation::log_likelihood).log_likelihood;
  if (!std::isfinite(best)) return;
  double total = 0;
  for (const Explanation& each : explanations) total += std::exp(each.log_likelihood - best);
  for (std::size_t i = 0; i < explanations.size(); ++i) {
    const double share =
        explanations[i].white * std::exp(explanations[i].log_likelihood - best) / total;
    white_ += share;
    slow_[i / kRatios.size()].variance += share * kRatios[i % kRatios.size()];
  }
  odds_ = std::exp(std::min(best - plain.log_likelihood, 100.0)) * total /
          static_cast<double>(explanations.size());
}

bool NoiseFit::correlated() const { return odds_ > kConvincingOdds; }

std::span<const NoiseFit::Slow> NoiseFit::slow() const {
  return correlated() ? std::span(slow_) : std::span<const Slow>();
}

double NoiseFit::autocovariance(double lag) const {
  double sum = lag != 0 ? 0 : correlated() ? white_ : independent_;
  for (const Slow& part : slow()) sum += part.variance * std::pow(part.correlation, std::abs(lag));
  return sum;
}

double NoiseFit::variance_with_slow(std::span<const double> weights) const {
  double variance = white_ * squares_of(weights);
  for (const Slow& part : slow_) {
    double earlier = 0;
    for (const double weight : weights) {
      variance += part.variance * weight * (weight + 2 * earlier);
      earlier = part.correlation * (earlier + weight);
    }
  }
  return variance;
}

double NoiseFit::variance_of(std::span<const double> weights) const {
  return correlated() ? variance_with_slow(weights) : independent_ * squares_of(weights);
}

double NoiseFit::cautious_variance_of(std::span<const double> weights) const {
  if (correlated()) return variance_with_slow(weights);
  return (independent_ * squares_of(weights) + odds_ * variance_with_slow(weights)) / (1 + odds_);
}

bool beyond_doubt(double value, double se, double degrees_of_freedom) {
  return degrees_of_freedom >= 1 &&
         std::abs(value) > se * gsl_cdf_tdist_Qinv(kDoubt / 2, degrees_of_freedom);
}

}  // namespace photorig
