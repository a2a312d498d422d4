#include "host/methods/shared/dynamics/noise_weighed_fit.h"

#include <gsl/gsl_statistics_double.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

#include "protocols/errors.h"

namespace photorig {
namespace {

using Columns = std::vector<std::vector<double>>;

// A pattern's variance, over that at which it would just show, and each one's share of its prior.
constexpr std::array kPatternSizes = {0.0, 4.0, 30.0, 300.0, 1e4, 1e6};
constexpr std::array kPatternShares = {0.0, 0.5, 0.25, 0.1, 0.1, 0.05};
// In log likelihood. What is this far behind the best has no weight.
constexpr double kHopeless = 9;
constexpr int kMostSteps = 4;
// Keeps a parameter that the data do not determine from stopping the others.
constexpr double kRidge = 1e-13;

// The fit under one kind of noise, with one size of each pattern.
struct Account {
  double log_weight = 0;
  std::vector<double> shifts;  // of the parameters, and then of the patterns' columns
  Covariance covariance;       // of the parameters
  std::vector<bool> has_pattern;
};

// The residuals, as linear in the parameters and in the patterns' columns.
class LinearFit {
 public:
  LinearFit(Columns slopes, const std::vector<double>& misses, const NoiseOffer& offer)
      : offer_(offer), parameters_(slopes.size()), columns_(std::move(slopes)) {
    for (const NoisePattern& pattern : offer.patterns) {
      columns_.insert(columns_.end(), pattern.columns.begin(), pattern.columns.end());
    }
    columns_.push_back(misses);
    for (const NoiseKind& kind : offer.kinds) explain(kind);
  }

  double freedom() const {
    return offer_.freedom + static_cast<double>(columns_.back().size()) -
           static_cast<double>(parameters_);
  }

  // With weights that add up to 1.
  std::vector<std::pair<double, const Account*>> weighed() const {
    std::vector<std::pair<double, const Account*>> all;
    all.reserve(accounts_.size());
    double total = 0;
    for (const Account& each : accounts_) {
      total += all.emplace_back(std::exp(each.log_weight - best_), &each).first;
    }
    for (auto& [weight, each] : all) weight /= total;
    return all;
  }

 private:
  void explain(const NoiseKind& kind) {
    const std::optional<Whitening> whitening = Whitening::of(kind.covariance);
    if (!whitening) return;
    Columns white = columns_;
    for (std::vector<double>& column : white) whitening->apply(column);
    Covariance products(white.size());
    for (std::size_t a = 0; a < white.size(); ++a) {
      for (std::size_t b = 0; b <= a; ++b) {
        products.at(a, b) = products.at(b, a) = dot(white[a], white[b]);
      }
      if (a < parameters_) products.at(a, a) += kRidge * products.at(a, a) + 1e-200;
    }
    const std::vector<double> units = pattern_units(products);
    const double log_weight = std::log(kind.prior) - whitening->log_determinant() / 2;
    // Counts through all combinations of the patterns' sizes.
    std::vector<std::size_t> sizes(units.size());
    for (bool more = true; more;) {
      explain(products, units, sizes, log_weight);
      more = false;
      for (std::size_t& size : sizes) {
        size = (size + 1) % kPatternSizes.size();
        more = size != 0;
        if (more) break;
      }
    }
  }

  // The variance at which each pattern would just show beside what the parameters take up.
  std::vector<double> pattern_units(const Covariance& products) const {
    Covariance curvature(parameters_);
    for (std::size_t a = 0; a < parameters_; ++a) {
      for (std::size_t b = 0; b < parameters_; ++b) curvature.at(a, b) = products.at(a, b);
    }
    const std::optional<Whitening> whitening = Whitening::of(std::move(curvature));
    std::vector<double> units(offer_.patterns.size());
    std::vector<double> shared(parameters_);
    for (std::size_t k = 0, column = parameters_; whitening && k < units.size(); ++k) {
      double all = 0;
      double taken = 0;
      for (std::size_t i = 0; i < offer_.patterns[k].columns.size(); ++i, ++column) {
        for (std::size_t a = 0; a < parameters_; ++a) shared[a] = products.at(a, column);
        whitening->apply(shared);
        all += products.at(column, column);
        taken += dot(shared, shared);
      }
      if (all - taken > 1e-9 * all) units[k] = 1 / (all - taken);
    }
    return units;
  }

  // The restricted likelihood, with the noise's factor integrated out.
  void explain(const Covariance& products, std::span<const double> units,
               std::span<const std::size_t> sizes, double log_weight) {
    const std::size_t width = columns_.size() - 1;
    std::vector<double> factors(parameters_, 1);
    for (std::size_t k = 0; k < sizes.size(); ++k) {
      const NoisePattern& pattern = offer_.patterns[k];
      factors.resize(factors.size() + pattern.columns.size(),
                     std::sqrt(units[k] * kPatternSizes.at(sizes[k])));
      log_weight +=
          std::log(sizes[k] == 0 ? 1 - pattern.prior : pattern.prior * kPatternShares.at(sizes[k]));
    }
    Covariance curvature(width);
    std::vector<double> pull(width);
    for (std::size_t a = 0; a < width; ++a) {
      for (std::size_t b = 0; b < width; ++b) {
        curvature.at(a, b) = factors[a] * factors[b] * products.at(a, b);
      }
      if (a >= parameters_) curvature.at(a, a) += 1;
      pull[a] = -factors[a] * products.at(a, width);
    }
    const std::optional<Whitening> whitening = Whitening::of(std::move(curvature));
    if (!whitening) return;
    std::vector<double> shifts = pull;
    whitening->solve(shifts);
    const double all = products.at(width, width);
    const double squares = offer_.freedom + std::max(all - dot(pull, shifts), 1e-12 * all) + 1e-200;
    log_weight -= (whitening->log_determinant() + freedom() * std::log(squares)) / 2;
    if (!(log_weight > best_ - kHopeless)) return;
    best_ = std::max(best_, log_weight);
    Account& kept =
        accounts_.emplace_back(Account{log_weight, std::move(shifts), Covariance(parameters_)});
    const Covariance inverse = whitening->inverse();
    for (std::size_t a = 0; a < width; ++a) kept.shifts[a] *= factors[a];
    for (std::size_t a = 0; a < parameters_; ++a) {
      for (std::size_t b = 0; b < parameters_; ++b)
        kept.covariance.at(a, b) = inverse.at(a, b) * squares / freedom();
    }
    for (const std::size_t size : sizes) kept.has_pattern.push_back(size != 0);
  }

  const NoiseOffer& offer_;
  std::size_t parameters_;
  Columns columns_;  // the misses are the last
  std::vector<Account> accounts_;
  double best_ = -HUGE_VAL;
};

struct Stride {
  std::vector<double> parameters;
  bool last = false;
};

// As much of the shifts as leaves the residuals nearly linear.
Stride step_along(const Residuals& residuals, const std::vector<double>& from,
                  const Columns& slopes, const std::vector<double>& misses,
                  std::span<const double> shifts) {
  const double squares = dot(misses, misses);
  std::vector<double> bend(misses.size());
  for (int halvings = 0; halvings < 6; ++halvings) {
    std::vector<double> to = from;
    for (std::size_t a = 0; a < to.size(); ++a) to[a] += std::ldexp(shifts[a], -halvings);
    residuals(to, bend);
    for (std::size_t i = 0; i < bend.size(); ++i) {
      bend[i] -= misses[i];
      for (std::size_t a = 0; a < to.size(); ++a) bend[i] -= (to[a] - from[a]) * slopes[a][i];
    }
    const double bent = dot(bend, bend);
    if (bent <= 0.25 * squares) return {std::move(to), halvings == 0 && bent <= 1e-3 * squares};
  }
  return {from, true};
}

std::vector<NoiseWeighedFit::Found> patterns_found(const NoiseOffer& offer, const LinearFit& fit,
                                                   std::span<const double> shifts) {
  std::vector<NoiseWeighedFit::Found> all(offer.patterns.size());
  for (std::size_t k = 0, next = 0; k < all.size(); ++k) {
    for (const auto& [weight, each] : fit.weighed()) {
      if (each->has_pattern[k]) all[k].chance += weight;
    }
    for (const std::vector<double>& column : offer.patterns[k].columns) {
      all[k].values.resize(column.size());
      for (std::size_t i = 0; i < column.size(); ++i) all[k].values[i] += shifts[next] * column[i];
      ++next;
    }
  }
  return all;
}

}  // namespace

std::vector<std::vector<double>> derivatives(const Residuals& residuals, std::size_t count,
                                             std::vector<double> parameters) {
  constexpr double kStep = 1e-5;
  Columns columns(parameters.size(), std::vector<double>(count));
  std::vector<double> below(count);
  for (std::size_t a = 0; a < parameters.size(); ++a) {
    const double value = parameters[a];
    parameters[a] = value - kStep;
    residuals(parameters, below);
    parameters[a] = value + kStep;
    residuals(parameters, columns[a]);
    parameters[a] = value;
    for (std::size_t i = 0; i < count; ++i) {
      const double slope = (columns[a][i] - below[i]) / (2 * kStep);
      columns[a][i] = std::isfinite(slope) ? slope : 0;
    }
  }
  return columns;
}

NoiseWeighedFit::NoiseWeighedFit(const Residuals& residuals, std::vector<double> start,
                                 const NoiseOffer& offer)
    : parameters_(std::move(start)) {
  const std::size_t size = parameters_.size();
  std::vector<double> misses(offer.kinds.at(0).covariance.size());
  for (int steps = 0; steps < kMostSteps; ++steps) {
    residuals(parameters_, misses);
    const Columns slopes = derivatives(residuals, misses.size(), parameters_);
    const LinearFit fit(slopes, misses, offer);
    const auto weighed = fit.weighed();
    if (weighed.empty() || fit.freedom() < 1) {
      throw InputError("too few points, or values too extreme, to tell the noise from the model");
    }
    std::vector<double> shifts(weighed[0].second->shifts.size());
    for (const auto& [weight, each] : weighed) {
      for (std::size_t a = 0; a < shifts.size(); ++a) shifts[a] += weight * each->shifts[a];
    }
    Stride step = step_along(residuals, parameters_, slopes, misses, shifts);
    covariance_ = Covariance(size);
    std::vector<double> apart(size);
    for (const auto& [weight, each] : weighed) {
      for (std::size_t a = 0; a < size; ++a)
        apart[a] = parameters_[a] + each->shifts[a] - step.parameters[a];
      covariance_.add(each->covariance, weight);
      covariance_.add_pattern(apart, weight);
    }
    parameters_ = std::move(step.parameters);
    freedom_ = fit.freedom();
    patterns_ = patterns_found(offer, fit, std::span(shifts).subspan(size));
    if (step.last) break;
  }
}

Estimate NoiseWeighedFit::estimate(std::string name, std::string unit, std::size_t parameter,
                                   double scale) const {
  return {std::move(name), std::move(unit), scale * parameters_[parameter],
          std::abs(scale) * std::sqrt(covariance_.at(parameter, parameter)), freedom_};
}

Estimate NoiseWeighedFit::estimate_from_log(std::string name, std::string unit,
                                            std::size_t parameter, double scale) const {
  const double value = scale * std::exp(parameters_[parameter]);
  Estimate result = estimate(std::move(name), std::move(unit), parameter, value);
  result.value = value;
  return result;
}

std::vector<double> pooled(std::span<const double> values, std::size_t most) {
  std::vector<double> means(std::min(values.size(), most));
  for (std::size_t i = 0; i < means.size(); ++i) {
    const std::size_t first = i * values.size() / means.size();
    const std::size_t end = (i + 1) * values.size() / means.size();
    means[i] = gsl_stats_mean(&values[first], 1, end - first);
  }
  return means;
}

std::vector<double> pooled_variances(std::span<const double> errors, std::size_t count) {
  std::vector<double> variances(count, 1);
  for (std::size_t i = 0; i < errors.size(); ++i) variances[i] = errors[i] * errors[i];
  variances = pooled(variances, kMostCurvePoints);
  for (std::size_t i = 0; i < variances.size(); ++i) {
    const std::size_t points = (i + 1) * count / variances.size() - i * count / variances.size();
    variances[i] /= static_cast<double>(points);
  }
  return variances;
}

std::vector<NoiseKind> noise_along_curve(std::span<const double> variances, double shared_chance) {
  struct Sharing {
    double correlation;  // of neighbours
    double prior;
  };
  const std::array sharings = {Sharing{0, 0.4 * (1 - shared_chance)},
                               Sharing{0.55, 0.55 * shared_chance},
                               Sharing{0.85, 0.45 * shared_chance}};
  // Over the median variance, each with its share of the prior.
  constexpr std::array kSizes = {std::pair(1.0, 0.3),   std::pair(4.0, 0.3),  std::pair(16.0, 0.2),
                                 std::pair(100.0, 0.1), std::pair(1e3, 0.06), std::pair(1e4, 0.04)};
  std::vector<double> sorted(variances.begin(), variances.end());
  const double median = gsl_stats_median(sorted.data(), 1, sorted.size());
  const Covariance own = Covariance::of_independent(variances);
  std::vector<NoiseKind> kinds = {{own, 0.6 * (1 - shared_chance)}};
  for (const auto& [correlation, prior] : sharings) {
    Covariance shared(own.size());
    for (std::size_t i = 0; i < own.size(); ++i) {
      for (std::size_t j = 0; j <= i; ++j) {
        shared.at(i, j) = shared.at(j, i) = std::pow(correlation, static_cast<double>(i - j));
      }
    }
    for (const auto& [size, share] : kSizes) {
      kinds.push_back({own, prior * share});
      kinds.back().covariance.add(shared, size * median);
    }
  }
  return kinds;
}

NoiseWeighedFit fit_line_in_noise(std::span<const double> x, std::span<const double> y,
                                  std::span<const double> errors, double shared_chance,
                                  bool sloped) {
  const std::vector<double> along = pooled(x, kMostCurvePoints);
  const std::vector<double> up = pooled(y, kMostCurvePoints);
  const auto misses = [&](std::span<const double> p, std::span<double> out) {
    for (std::size_t i = 0; i < out.size(); ++i) {
      out[i] = p[0] + (sloped ? p[1] * along[i] : 0) - up[i];
    }
  };
  std::vector<double> start = {gsl_stats_mean(up.data(), 1, up.size())};
  if (sloped) {
    start.push_back(gsl_stats_covariance(along.data(), 1, up.data(), 1, up.size()) /
                    gsl_stats_variance(along.data(), 1, along.size()));
    start[0] -= start[1] * gsl_stats_mean(along.data(), 1, along.size());
  }
  return {misses,
          std::move(start),
          {.kinds = noise_along_curve(pooled_variances(errors, y.size()), shared_chance),
           .freedom = errors.empty() ? 0 : kStatedErrorFreedom}};
}

}  // namespace photorig
