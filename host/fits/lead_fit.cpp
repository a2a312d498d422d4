// Pinter's lead network:  H = G k (1 + tau s) / (1 + k tau s).
#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "host/analysis/phasor.h"
#include "host/fits/assessment.h"
#include "host/fits/dynamics_fits.h"
#include "host/fits/frequency_response.h"
#include "protocols/errors.h"

namespace photorig {
namespace {

using Complex = std::complex<double>;
using Points = std::vector<GainAndPhase>;

// Up to here a Limulus cascade is a delay and a slight bend of the gain.
constexpr double kSessionMaxHz = 0.5;
// Misses in ln gain or radians that are worth a warning: if systematic, and even if not.
constexpr double kTolerance = 0.015;
constexpr double kGrossMiss = 0.15;
constexpr double kLargestWeightRatio = 10;

enum Parameter : std::size_t { kLogK, kLogTau, kLogGain, kDelay, kBend };

// ln(model) - ln(data). The delay and the bend are the first two terms of the cascade's ln H, and
// are given at the highest frequency.
Complex miss(const Points& points, std::size_t i, std::span<const double> p) {
  const double k = std::exp(p[kLogK]);
  const Complex tau_s(0, points[i].radians_per_s() * std::exp(p[kLogTau]));
  Complex model = p[kLogGain] + std::log(k * (1.0 + tau_s) / (1.0 + k * tau_s));
  if (p.size() > kDelay) {
    const double share = points[i].frequency_hz / points.back().frequency_hz;
    model += Complex(p[kBend] * share * share, -p[kDelay] * share);
  }
  return model - Complex(std::log(points[i].gain), points[i].phase_radians());
}

std::optional<LeastSquares> search(const Points& points, double phase_weight,
                                   std::vector<double> start) {
  const std::size_t count = points.size();
  return least_squares(
      [&](std::span<const double> p, std::span<double> out) {
        for (std::size_t i = 0; i < count; ++i) {
          const Complex value = miss(points, i, p);
          out[i] = value.real();
          out[count + i] = phase_weight * value.imag();
        }
      },
      2 * count, std::move(start));
}

LeastSquares best_of_starts(const Points& points, bool with_delay) {
  std::optional<LeastSquares> best;
  for (const std::size_t i : {std::size_t{0}, points.size() / 2, points.size() - 1}) {
    std::vector<double> start = {-0.5, -std::log(points[i].radians_per_s()),
                                 std::log(points.back().gain)};
    if (with_delay) start.resize(kBend + 1);
    std::optional<LeastSquares> fit = search(points, 1, start);
    if (fit && (!best || fit->squares < best->squares)) best = std::move(fit);
  }
  if (!best) throw InputError("no lead network can be fitted to these values");
  return *best;
}

FitResult fit_lead(const Points& points, bool with_delay) {
  const std::vector<Series> series = {{points.size()}, {points.size()}};
  const Assessment first(best_of_starts(points, with_delay), series, Scatter::kEven);
  // Gain and phase may be known unequally well. Weights that follow their scatter fully would
  // follow its chance too, and make the errors too small.
  const double ratio = first.rms(1) > 0 ? first.rms(0) / first.rms(1) : 1;
  const double phase_weight =
      std::sqrt(std::clamp(ratio, 1 / kLargestWeightRatio, kLargestWeightRatio));
  const Assessment fit(search(points, phase_weight, first.fit().parameters).value(), series,
                       Scatter::kEven);

  FitResult result{{fit.estimate_from_log("k", "", kLogK),
                    fit.estimate_from_log("tau", "s", kLogTau),
                    fit.estimate_from_log("gain", "", kLogGain)}};
  if (with_delay) {
    result.estimates.push_back(
        fit.estimate("delay", "ms", kDelay, 1000 / points.back().radians_per_s()));
  }
  if (points[0].mean_level > 0)
    result.estimates.push_back({"mean_level", "", points[0].mean_level});
  std::vector<Complex> misses;
  misses.reserve(points.size());
  for (std::size_t i = 0; i < points.size(); ++i) {
    misses.push_back(miss(points, i, fit.fit().parameters));
  }
  result.tables = {gain_and_phase_residuals(points, misses)};

  const double gain_miss = fit.rms(0);
  const double phase_miss = fit.rms(1) / phase_weight;
  const Estimate log_k = fit.estimate("k", "", kLogK);
  if (std::max(fit.systematic_rms(0), fit.systematic_rms(1) / phase_weight) > kTolerance ||
      std::max(gain_miss, phase_miss) > kGrossMiss) {
    result.warnings.push_back(fmt::format(
        "one lead network does not describe the data: it misses the gain by {:.2g}% and the phase "
        "by {:.2g} degrees (rms). Try a lower --max-hz, or fit power-law",
        100 * gain_miss, degrees(phase_miss)));
  } else if (std::abs(log_k.value) < 1e-6 || !differs_from_zero(log_k, 0.01)) {
    throw InputError(
        "gain and phase are flat, or show too little of a lead network to fit it. Measure on both "
        "sides of the frequency where the phase leads most");
  } else if (log_k.value > 0) {
    result.warnings.emplace_back("k is above 1: the data show a lag, not a lead");
  } else if (!differs_from_zero(result.at("tau_s"), 0.05)) {
    result.warnings.emplace_back("tau is poorly determined. Add lower and higher frequencies");
  }
  return result;
}

FitResult fit_points(Points points, const FitOptions& options, bool of_session) {
  const bool with_delay = allows_delay(options, of_session);
  return fit_lead(slow_part(std::move(points), options, of_session ? kSessionMaxHz : HUGE_VAL,
                            with_delay ? 4 : 3),
                  with_delay);
}

}  // namespace

FitKind lead_fit() {
  return {
      "lead", "Pinter's lead network, from gain and phase at low frequencies", slow_part_options(),
      [](const NumberTable& table, const FitOptions& options) {
        return fit_points(frequency_response(table), options, false);
      },
      [](SessionReader& session, const std::vector<int>& experiments, const FitOptions& options) {
        return fit_points(frequency_response(session, experiments), options, true);
      }};
}

}  // namespace photorig
