#include "host/methods/models/power_law/rate_weights.h"

#include <algorithm>
#include <cmath>

#include "host/numerics/least_squares.h"

namespace photorig {
namespace {

constexpr double kRatesADecade = 3;
constexpr double kMostRates = 40;
constexpr std::size_t kIterations = 40;

// The search is over ln w, which keeps every weight positive; then the root of c; then whatever
// else the model has. The penalty is on the second differences of ln w.
struct Inversion {
  double slowest_seen_per_s;
  double fastest_seen_per_s;
  double scale;  // of the weights
  std::vector<double> rates_per_s;
  double decades_apart = 0;

  // Rates beyond those that the data show still leave their tails in it.
  void lay_rates(double slowest_per_s, double fastest_per_s) {
    const double decades = std::log10(fastest_per_s / slowest_per_s);
    const double gaps = std::min(std::ceil(decades * kRatesADecade), kMostRates);
    decades_apart = decades / gaps;
    for (int i = 0; i <= gaps; ++i) {
      rates_per_s.push_back(slowest_per_s * std::pow(10.0, i * decades_apart));
    }
  }

  std::vector<double> weights(std::span<const double> p) const {
    std::vector<double> result(rates_per_s.size());
    for (std::size_t i = 0; i < result.size(); ++i) result[i] = scale * std::exp(p[i]);
    return result;
  }

  double constant(std::span<const double> p) const {
    return scale * std::pow(p[rates_per_s.size()], 2);
  }
};

// The residuals' variance, and its generalised cross-validation score.
std::pair<double, double> variance_and_score(const LeastSquares& fit, std::size_t count) {
  const std::size_t size = fit.parameters.size();
  double squares = 0;
  auto freedom = static_cast<double>(count);
  for (std::size_t i = 0; i < count; ++i) {
    squares += fit.residuals[i] * fit.residuals[i];
    for (std::size_t cell = 0; cell < size * size; ++cell) {
      if (!std::isfinite(fit.inverse_curvature[cell])) continue;
      freedom -= fit.jacobian[i * size + cell / size] * fit.inverse_curvature[cell] *
                 fit.jacobian[i * size + cell % size];
    }
  }
  freedom = std::max(freedom, 0.5);
  return {squares / freedom, squares / (freedom * freedom)};
}

// `misses` fills `count` residuals, as shares of the data.
FitTable invert(const Inversion& inversion, const Residuals& misses, std::size_t count,
                std::size_t more_parameters) {
  const std::size_t rates = inversion.rates_per_s.size();
  std::vector<double> start(rates, -std::log(static_cast<double>(rates)));
  start.push_back(0.3);
  start.resize(start.size() + more_parameters);
  FitTable table{"rate_weights", {"rate_per_s", "weight_per_decade", "weight_per_decade_se"}};
  double best_score = HUGE_VAL;
  // From stiff to supple, each starting where the last ended.
  for (const double stiffness : {1.0, 0.1, 0.01, 0.001}) {
    const std::optional<LeastSquares> fit = least_squares(
        [&](std::span<const double> p, std::span<double> out) {
          misses(p, out.first(count));
          for (std::size_t i = 2; i < rates; ++i) {
            out[count + i - 2] = stiffness * (p[i] - 2 * p[i - 1] + p[i - 2]);
          }
        },
        count + rates - 2, start, kIterations);
    if (!fit) break;
    start = fit->parameters;
    const auto [variance, score] = variance_and_score(*fit, count);
    // A rougher weighting must earn its place.
    if (score > 0.8 * best_score) continue;
    best_score = score;
    table.rows.clear();
    const std::vector<double> weights = inversion.weights(start);
    for (std::size_t i = 0; i < rates; ++i) {
      const double rate = inversion.rates_per_s[i];
      if (rate * 1.5 < inversion.slowest_seen_per_s || rate > 1.5 * inversion.fastest_seen_per_s) {
        continue;
      }
      const double weight = weights[i] / inversion.decades_apart;
      table.rows.push_back(
          {rate, weight,
           weight * std::sqrt(variance * fit->inverse_curvature[i * (start.size() + 1)])});
    }
  }
  return table;
}

}  // namespace

FitTable rate_weights_of_step(std::span<const double> times_s, std::span<const double> response) {
  Inversion inversion{1 / times_s.back(), 1 / times_s.front(), std::ranges::max(response)};
  inversion.lay_rates(inversion.slowest_seen_per_s / 10, inversion.fastest_seen_per_s * 10);
  std::vector<double> decays;
  for (const double time_s : times_s) {
    for (const double rate : inversion.rates_per_s) decays.push_back(std::exp(-rate * time_s));
  }
  const auto misses = [&](std::span<const double> p, std::span<double> out) {
    const std::vector<double> weights = inversion.weights(p);
    for (std::size_t i = 0; i < out.size(); ++i) {
      double model = inversion.constant(p);
      for (std::size_t j = 0; j < weights.size(); ++j) {
        model += weights[j] * decays[i * weights.size() + j];
      }
      out[i] = (model - response[i]) / inversion.scale;
    }
  };
  return invert(inversion, misses, times_s.size(), 0);
}

FitTable rate_weights_of_transfer(const std::vector<GainAndPhase>& points, bool with_delay) {
  Inversion inversion{points.front().radians_per_s(), points.back().radians_per_s(),
                      std::ranges::max(points, {}, &GainAndPhase::gain).gain};
  inversion.lay_rates(inversion.slowest_seen_per_s / 10, inversion.fastest_seen_per_s * 100);
  const auto misses = [&](std::span<const double> p, std::span<double> out) {
    const std::vector<double> weights = inversion.weights(p);
    for (std::size_t i = 0; i < points.size(); ++i) {
      const double omega = points[i].radians_per_s();
      std::complex<double> model = inversion.constant(p);
      for (std::size_t j = 0; j < weights.size(); ++j) {
        const double rate = inversion.rates_per_s[j];
        model += std::complex(omega, rate) * (weights[j] * omega / (omega * omega + rate * rate));
      }
      if (with_delay) model *= std::polar(1.0, -p.back() * omega / inversion.fastest_seen_per_s);
      const std::complex<double> miss = model / points[i].phasor() - 1.0;
      out[2 * i] = miss.real();
      out[2 * i + 1] = miss.imag();
    }
  };
  return invert(inversion, misses, 2 * points.size(), with_delay ? 1 : 0);
}

void widen_rate_weights(FitTable& weights, double factor) {
  if (!std::isfinite(factor) || factor < 1) return;
  for (std::vector<double>& row : weights.rows) row.back() *= factor;
}

}  // namespace photorig
