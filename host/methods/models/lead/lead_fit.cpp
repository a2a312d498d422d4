// Pinter's lead network:  H = G k (1 + tau s) / (1 + k tau s).
#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "host/methods/models/models.h"
#include "host/methods/shared/dynamics/assessment.h"
#include "host/methods/shared/dynamics/frequency_response.h"
#include "host/methods/shared/dynamics/noise_weighed_fit.h"
#include "host/numerics/phasor.h"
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

// All the gains' misses, and then all the phases'.
Residuals misses_of(const Points& points) {
  return [&points](std::span<const double> p, std::span<double> out) {
    for (std::size_t i = 0; i < points.size(); ++i) {
      const Complex value = miss(points, i, p);
      out[i] = value.real();
      out[points.size() + i] = value.imag();
    }
  };
}

LeastSquares best_of_starts(const Points& points, bool with_delay) {
  std::optional<LeastSquares> best;
  for (const std::size_t i : {std::size_t{0}, points.size() / 2, points.size() - 1}) {
    std::vector<double> start = {-0.5, -std::log(points[i].radians_per_s()),
                                 std::log(points.back().gain)};
    if (with_delay) start.resize(kBend + 1);
    std::optional<LeastSquares> fit = least_squares(misses_of(points), 2 * points.size(), start);
    if (fit && (!best || fit->squares < best->squares)) best = std::move(fit);
  }
  if (!best) throw InputError("no lead network can be fitted to these values");
  return *best;
}

// Gain and phase each have noise of their own kind. A gain that wanders leaves the phase alone,
// which is how it shows.
NoiseWeighedFit weigh(const Points& points, const BodeErrors& errors, std::vector<double> start) {
  const std::size_t count = points.size();
  NoiseOffer offer{.freedom = errors.gain.empty() ? 0 : kStatedErrorFreedom};
  const double shared = errors.gain.empty() ? kLikelyShared : kSeldomShared;
  const std::vector<NoiseKind> of_phase =
      noise_along_curve(pooled_variances(errors.phase, count), shared);
  const std::size_t size = of_phase[0].covariance.size();
  for (const NoiseKind& gain : noise_along_curve(pooled_variances(errors.gain, count), shared)) {
    for (const NoiseKind& phase : of_phase) {
      Covariance both(2 * size);
      for (std::size_t i = 0; i < size; ++i) {
        for (std::size_t j = 0; j < size; ++j) {
          both.at(i, j) = gain.covariance.at(i, j);
          both.at(size + i, size + j) = phase.covariance.at(i, j);
        }
      }
      offer.kinds.push_back({std::move(both), gain.prior * phase.prior});
    }
  }
  const auto misses = [&](std::span<const double> p, std::span<double> out) {
    std::vector<double> all(2 * count);
    misses_of(points)(p, all);
    std::ranges::copy(pooled(std::span(all).first(count), size), out.begin());
    std::ranges::copy(pooled(std::span(all).last(count), size), out.subspan(size).begin());
  };
  return {misses, std::move(start), offer};
}

FitResult fit_lead(const Points& points, bool with_delay) {
  const BodeErrors errors = errors_of(points);
  const Assessment plain(best_of_starts(points, with_delay),
                         {series_of(points.size(), errors.gain, kStatedErrorFreedom),
                          series_of(points.size(), errors.phase, kStatedErrorFreedom)});
  const NoiseWeighedFit fit = weigh(points, errors, plain.fit().parameters);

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
    misses.push_back(miss(points, i, fit.parameters()));
  }
  result.tables = {gain_and_phase_residuals(points, misses)};

  const Estimate log_k = fit.estimate("k", "", kLogK);
  const bool gross = errors.gain.empty() && std::max(plain.rms(0), plain.rms(1)) > kGrossMiss;
  if (gross || std::max(plain.systematic_rms(0), plain.systematic_rms(1)) > kTolerance) {
    result.warnings.push_back(fmt::format(
        "one lead network does not describe the data: it misses the gain by {:.2g}% and the phase "
        "by {:.2g} degrees (rms). Try a lower --max-hz, or fit power-law{}",
        100 * plain.rms(0), degrees(plain.rms(1)), scatter_caveat(errors)));
  } else if (std::abs(log_k.value) < 1e-6 ||
             (!differs_from_zero(log_k, 0.01) &&
              !differs_from_zero(plain.estimate("k", "", kLogK), 0.01))) {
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

// The usual band, or twice that if it takes as much to have enough frequencies.
double session_max_hz(const Points& points, std::size_t fewest) {
  std::set<double> slow_hz;
  for (const GainAndPhase& point : points) {
    if (point.frequency_hz < kFrequencySlack * kSessionMaxHz) slow_hz.insert(point.frequency_hz);
  }
  return slow_hz.size() >= fewest ? kSessionMaxHz : 2 * kSessionMaxHz;
}

FitResult fit_points(Points points, const FitOptions& options, bool of_session) {
  const bool with_delay = allows_delay(options, of_session);
  const std::size_t fewest = with_delay ? 4 : 3;
  const double max_hz = of_session ? session_max_hz(points, fewest) : HUGE_VAL;
  return fit_lead(slow_part(std::move(points), options, max_hz, fewest), with_delay);
}

}  // namespace

namespace display {
FitPresentation present_lead_fit();
}

FitKind lead_fit() {
  return {
      "lead",
      "Pinter's lead network, from gain and phase at low frequencies",
      slow_part_options(),
      [](const NumberTable& table, const FitOptions& options) {
        return fit_points(frequency_response(table), options, false);
      },
      [](AnalysedSession& session, const std::vector<int>& experiments, const FitOptions& options) {
        return fit_points(frequency_response(session, experiments), options, true);
      },
      display::present_lead_fit};
}

}  // namespace photorig
