#include "host/analysis/pigment_choice.h"

#include <gsl/gsl_cdf.h>
#include <gsl/gsl_roots.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
#include <memory>
#include <numbers>

namespace photorig {
namespace {

using Curves = std::vector<WeighedCurve>;

struct Crossover {
  double share;
  double prior;
  bool starts_afresh;  // besides going on from the optima of the one before
};

// From a linear fit to a logarithmic one. That last is for a cell that obeys its model in the tails
// too, which is taken to be as likely as not.
constexpr std::array<Crossover, 9> kCrossovers = {{{10, 0.0625, true},
                                                   {4, 0.0625, false},
                                                   {1.6, 0.0625, false},
                                                   {0.64, 0.0625, false},
                                                   {0.25, 0.0625, false},
                                                   {0.1, 0.0625, false},
                                                   {0.04, 0.0625, true},
                                                   {0.016, 0.0625, false},
                                                   {0.001, 0.5, false}}};
// The template alone stands until its probability falls below this. No model is exactly true, so
// lesser odds for another one only widen the error.
constexpr double kRejectedBelow = 1e-4;
// The same for a cell that does not run down, and for a scatter that is credible.
constexpr double kRuledOutBelow = 0.01;
// A sound recording's visits scatter by less, or by little more than its repeats do.
constexpr double kUsualScatterLog = 0.05;
constexpr double kRepeatLeeway = 1.5;
// An optimum whose log evidence is this far behind another's is dropped.
constexpr double kHopeless = 12;
constexpr double kNegligibleWeight = 1e-4;
constexpr double kFewestIndependent = 6;

// The weights are logarithms as yet.
void fit_model(const PigmentSpectrum& spectrum, CurveAssumptions assumed, Curves& curves) {
  const bool timed = spectrum.time_squares > 0 ||
                     std::ranges::any_of(spectrum.points, [](auto& at) { return at.minutes != 0; });
  std::vector<PigmentCurve> optima;
  for (const Crossover& crossover : kCrossovers) {
    assumed.crossover = crossover.share;
    assumed.runs_down = false;
    std::vector<PigmentCurve> starts = std::move(optima);
    optima = {};
    if (crossover.starts_afresh) {
      for (PigmentCurve& start : PigmentCurve::starts(spectrum, assumed))
        starts.push_back(std::move(start));
    }
    double best = -HUGE_VAL;
    for (const PigmentCurve& start : starts) {
      std::optional<PigmentCurve> curve = start.refitted(spectrum, assumed);
      if (!curve ||
          std::ranges::any_of(optima, [&](auto& known) { return known.is_same_optimum(*curve); }))
        continue;
      best = std::max(best, curve->log_evidence());
      optima.push_back(std::move(*curve));
    }
    std::erase_if(optima, [&](auto& curve) { return curve.log_evidence() < best - kHopeless; });
    const double log_prior = std::log(assumed.model->prior * crossover.prior);
    assumed.runs_down = true;
    for (const PigmentCurve& steady : optima) {
      curves.push_back({steady, log_prior + steady.log_evidence()});
      if (const auto curve = timed ? steady.refitted(spectrum, assumed) : std::nullopt)
        curves.push_back({*curve, log_prior + curve->log_evidence()});
    }
  }
}

// A curve that scatters more may be taking a misfit in the tails for noise.
bool has_credible_scatter(const PigmentSpectrum& spectrum, const PigmentCurve& curve) {
  return curve.scatter_log() <= credible_scatter_log(spectrum);
}

Curves fit_models(const PigmentSpectrum& spectrum, PigmentTemplate pigment,
                  const PigmentModel* only, double independence) {
  Curves curves;
  for (const PigmentModel& model : pigment_models()) {
    if (only != nullptr && only != &model) continue;
    fit_model(spectrum, {.model = &model, .pigment = pigment, .independence = independence},
              curves);
  }
  // A published table's far tails are often extrapolated or rounded, and would pass for exact.
  Curves credible = curves;
  std::erase_if(credible, [&](auto& each) { return !has_credible_scatter(spectrum, each.curve); });
  return spectrum.knows_noise || credible.empty() ? curves : credible;
}

// Turns logarithms into weights that add up to 1. Returns the logarithm of what they added up to.
double normalise(Curves& curves) {
  const double top = std::ranges::max_element(curves, {}, &WeighedCurve::weight)->weight;
  double total = 0;
  for (WeighedCurve& each : curves) total += each.weight = std::exp(each.weight - top);
  for (WeighedCurve& each : curves) each.weight /= total;
  std::erase_if(curves, [](const WeighedCurve& each) { return each.weight < kNegligibleWeight; });
  return top + std::log(total);
}

double total_weight(const Curves& curves) {
  double total = 0;
  for (const WeighedCurve& each : curves) total += each.weight;
  return total;
}

const PigmentCurve& likeliest(const Curves& curves) {
  return std::ranges::max_element(curves, {}, &WeighedCurve::weight)->curve;
}

// Those that are `preferred`, unless the data all but rule them out.
Curves preferring(const Curves& curves, const std::function<bool(const PigmentCurve&)>& preferred) {
  Curves kept = curves;
  std::erase_if(kept, [&](const WeighedCurve& each) { return !preferred(each.curve); });
  return total_weight(kept) >= kRuledOutBelow * total_weight(curves) ? kept : curves;
}

// Of a function that rises through 0 between the two.
double root_of(std::function<double(double)> rising, double low, double high) {
  constexpr double kTolerance = 1e-7;
  constexpr int kMostSteps = 100;
  if (rising(low) >= 0) return low;
  if (rising(high) <= 0) return high;
  gsl_function function{
      [](double x, void* data) { return (*static_cast<decltype(rising)*>(data))(x); }, &rising};
  const std::unique_ptr<gsl_root_fsolver, void (*)(gsl_root_fsolver*)> solver(
      gsl_root_fsolver_alloc(gsl_root_fsolver_brent), gsl_root_fsolver_free);
  gsl_root_fsolver_set(solver.get(), &function, low, high);
  for (int step = 0; step < kMostSteps && high - low > kTolerance; ++step) {
    gsl_root_fsolver_iterate(solver.get());
    low = gsl_root_fsolver_x_lower(solver.get());
    high = gsl_root_fsolver_x_upper(solver.get());
  }
  return gsl_root_fsolver_root(solver.get());
}

double probability_below(const Curves& curves, double nm) {
  double below = 0;
  for (const auto& [curve, weight] : curves) {
    below += weight * gsl_cdf_tdist_P((nm - curve.lambda_max_nm()) / curve.se_nm(),
                                      curve.degrees_of_freedom());
  }
  return below / total_weight(curves);
}

PeakInterval interval_about(const Curves& curves, double centre_nm) {
  const double half_nm = root_of(
      [&](double nm) {
        return probability_below(curves, centre_nm + nm) -
               probability_below(curves, centre_nm - nm) - 0.95;
      },
      0, kLongestPeakNm - kShortestPeakNm);
  const double freedom = likeliest(curves).degrees_of_freedom();
  return {centre_nm, half_nm / gsl_cdf_tdist_Pinv(0.975, freedom), freedom};
}

double median_nm(const Curves& curves) {
  return root_of([&](double nm) { return probability_below(curves, nm) - 0.5; }, kShortestPeakNm,
                 kLongestPeakNm);
}

}  // namespace

double credible_scatter_log(const PigmentSpectrum& spectrum) {
  const double repeats = std::sqrt(spectrum.repeat_squares / spectrum.repeat_freedom);
  return std::max(kUsualScatterLog, kRepeatLeeway * repeats / std::numbers::ln10);
}

double PeakInterval::half_nm() const {
  return se_nm * gsl_cdf_tdist_Pinv(0.975, degrees_of_freedom);
}

std::optional<PigmentChoice> PigmentChoice::fit(const PigmentSpectrum& spectrum,
                                                PigmentTemplate pigment, const PigmentModel* only) {
  Curves curves = fit_models(spectrum, pigment, only, 1);
  if (curves.empty()) return std::nullopt;
  // Where even the best model misses neighbours alike, as on a smoothed curve, they are worth
  // fewer.
  const double count = spectrum.contrasts() + spectrum.scans_with_values();
  if (const double r = likeliest(curves).neighbour_correlation(spectrum);
      r > 2 / std::sqrt(count) && count > kFewestIndependent) {
    curves = fit_models(spectrum, pigment, only,
                        std::max((1 - r) / (1 + r), kFewestIndependent / count));
    if (curves.empty()) return std::nullopt;
  }

  PigmentChoice choice;
  choice.curves_ = curves;
  const double log_total = normalise(choice.curves_);
  for (const PigmentModel& model : pigment_models()) {
    Curves own = curves;
    std::erase_if(own, [&](auto& each) { return each.curve.assumed().model != &model; });
    if (own.empty()) continue;
    const double probability = std::exp(normalise(own) - log_total);
    const Curves trusted = preferring(
        preferring(own, [](const PigmentCurve& curve) { return !curve.assumed().runs_down; }),
        [&](const PigmentCurve& curve) { return has_credible_scatter(spectrum, curve); });
    choice.candidates_.push_back(
        {&model, probability, interval_about(own, median_nm(trusted)), likeliest(trusted)});
  }
  const std::vector<Candidate>& all = choice.candidates_;
  if (all.front().model != &template_alone() || all.front().probability < kRejectedBelow) {
    choice.chosen_ = static_cast<std::size_t>(
        std::ranges::max_element(all, {}, &Candidate::probability) - all.begin());
  }
  choice.peak_ = interval_about(choice.curves_, choice.chosen().peak.lambda_max_nm);
  return choice;
}

double PigmentChoice::gain_nm2(double wavelength_nm, double visits_so_far) const {
  double gain = 0;
  for (const auto& [curve, weight] : curves_)
    gain += weight * curve.gain_nm2(wavelength_nm, visits_so_far);
  return gain;
}

}  // namespace photorig
