#include "host/methods/models/pigment/pigment_choice.h"

#include <gsl/gsl_cdf.h>
#include <gsl/gsl_roots.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
#include <memory>
#include <utility>

namespace photorig {
namespace {

using Curves = std::vector<WeighedCurve>;

// For an ordinary cell the template stands until its probability falls below this. No model is
// exactly true, so lesser odds for another one only widen the error.
constexpr double kRejectedBelow = 0.01;
// A table's points scatter by less at its peak.
constexpr double kUsualScatterLog = 0.05;
// An optimum whose log evidence is this far behind another's is dropped.
constexpr double kHopeless = 12;
constexpr double kNegligibleWeight = 1e-4;

using Errors = std::vector<std::shared_ptr<const PointErrors>>;

// Each size of the errors goes on from the optima of the one before. The first is the most lenient
// and the last the strictest in the tails, so these two look for starts. The weights are logarithms
// as yet.
void fit_model(const PigmentSpectrum& spectrum, const Errors& errors, CurveAssumptions assumed,
               bool close_only, Curves& curves) {
  std::vector<PigmentCurve> optima;
  for (const auto& each : errors) {
    assumed.errors = each;
    if (each == errors.front() || each == errors.back()) {
      for (PigmentCurve& start : PigmentCurve::starts(spectrum, assumed))
        optima.push_back(std::move(start));
    }
    if (close_only && !each->sizes().is_close()) continue;
    const std::vector<PigmentCurve> starts = std::exchange(optima, {});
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
    const double log_prior = std::log(assumed.model->prior * each->sizes().prior);
    for (const PigmentCurve& curve : optima)
      curves.push_back({curve, log_prior + curve.log_evidence()});
    if (optima.empty()) optima = starts;
  }
}

const PigmentCurve& likeliest(const Curves& curves) {
  return std::ranges::max_element(curves, {}, &WeighedCurve::weight)->curve;
}

// A published table's far tails are often extrapolated or rounded, and would pass for exact. A
// curve that follows them may then take its misfit near the peak for noise, but noise is not
// smooth.
Curves credible(const PigmentSpectrum& spectrum, const Curves& curves) {
  if (spectrum.knows_noise) return curves;
  constexpr double kNegligibleScatterLog = 0.01;
  const double smooth_from = std::max(0.5, 2.5 / std::sqrt(spectrum.contrasts() + 1));
  Curves kept = curves;
  std::erase_if(kept, [&](const WeighedCurve& each) {
    const PigmentCurve& curve = each.curve;
    return curve.scatter_log() > kUsualScatterLog ||
           (curve.is_close() && curve.scatter_log() > kNegligibleScatterLog &&
            curve.neighbour_correlation() > smooth_from);
  });
  return kept.empty() ? curves : kept;
}

// Some model always takes up a part of an ordinary cell's departure, which says nothing of its
// cause. So while the template does that well, another model has to explain the curve in full.
Curves fit_models(const PigmentSpectrum& spectrum, PigmentTemplate pigment,
                  const PigmentModel* only) {
  Errors errors;
  for (const ErrorSizes& sizes : error_sizes_for(spectrum))
    errors.push_back(std::make_shared<const PointErrors>(spectrum, sizes));
  Curves curves;
  bool ordinary = false;
  for (const PigmentModel& model : pigment_models()) {
    if (only != nullptr && only != &model) continue;
    fit_model(spectrum, errors, {.model = &model, .pigment = pigment}, ordinary, curves);
    if (&model == &template_alone() && !curves.empty())
      ordinary = likeliest(credible(spectrum, curves)).departure().rms <= kOrdinaryMisfit;
  }
  return credible(spectrum, curves);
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

PeakInterval interval_about(const Curves& curves, double peak_nm) {
  const double half_nm = root_of(
      [&](double nm) {
        return probability_below(curves, peak_nm + nm) - probability_below(curves, peak_nm - nm) -
               0.95;
      },
      0, kLongestPeakNm - kShortestPeakNm);
  const double freedom = likeliest(curves).degrees_of_freedom();
  return {peak_nm, half_nm / gsl_cdf_tdist_Pinv(0.975, freedom), freedom};
}

// The mean of the peaks near their median. One far off is another pigment, and none lies between.
double centre_nm(const Curves& curves) {
  constexpr double kNearNm = 15;
  const double median_nm = root_of([&](double nm) { return probability_below(curves, nm) - 0.5; },
                                   kShortestPeakNm, kLongestPeakNm);
  double sum = 0;
  double total = 0;
  for (const auto& [curve, weight] : curves) {
    if (std::abs(curve.lambda_max_nm() - median_nm) > kNearNm) continue;
    sum += weight * curve.lambda_max_nm();
    total += weight;
  }
  return total > 0 ? sum / total : median_nm;
}

}  // namespace

double PeakInterval::half_nm() const {
  return se_nm * gsl_cdf_tdist_Pinv(0.975, degrees_of_freedom);
}

std::optional<PigmentChoice> PigmentChoice::fit(const PigmentSpectrum& spectrum,
                                                PigmentTemplate pigment, const PigmentModel* only) {
  const Curves curves = fit_models(spectrum, pigment, only);
  if (curves.empty()) return std::nullopt;
  PigmentChoice choice;
  choice.curves_ = curves;
  const double log_total = normalise(choice.curves_);
  for (const PigmentModel& model : pigment_models()) {
    Curves own = curves;
    std::erase_if(own, [&](auto& each) { return each.curve.assumed().model != &model; });
    if (own.empty()) continue;
    const double probability = std::exp(normalise(own) - log_total);
    choice.candidates_.push_back(
        {&model, probability, interval_about(own, centre_nm(own)), likeliest(own)});
  }
  const std::vector<Candidate>& all = choice.candidates_;
  if (all.front().model != &template_alone() || all.front().probability < kRejectedBelow ||
      all.front().curve.departure().rms > kOrdinaryMisfit) {
    choice.chosen_ = static_cast<std::size_t>(
        std::ranges::max_element(all, {}, &Candidate::probability) - all.begin());
  }
  choice.peak_ = interval_about(choice.curves_, choice.chosen().peak.lambda_max_nm);
  return choice;
}

PeakInterval PigmentChoice::about(double peak_nm) const { return interval_about(curves_, peak_nm); }

// Within each curve, by its covariance. Between the curves, as far as the peak goes with what they
// expect. Curves that follow their model closely would send every visit to the tail, and there a
// departure would pass for a shifted peak. So they have little say.
double PigmentChoice::gain_nm2(const PigmentSpectrum::Point& next) const {
  constexpr double kSayOfCloseCurves = 0.05;
  std::vector<std::pair<double, PigmentCurve::Forecast>> forecasts;
  forecasts.reserve(curves_.size());
  double total = 0;
  double value = 0;
  double peak_nm = 0;
  for (const auto& [curve, weight] : curves_) {
    const double say = weight * (curve.is_close() ? kSayOfCloseCurves : 1);
    total += say;
    value += say * forecasts.emplace_back(say, curve.forecast(next)).second.value;
    peak_nm += say * curve.lambda_max_nm();
  }
  double within = 0;
  double covariance = 0;
  double variance = 0;
  for (std::size_t i = 0; i < curves_.size(); ++i) {
    const auto& [say, forecast] = forecasts[i];
    const double higher = forecast.value - value / total;
    within += say * forecast.with_peak_nm * forecast.with_peak_nm / forecast.variance;
    covariance += say * higher * (curves_[i].curve.lambda_max_nm() - peak_nm / total);
    variance += say * (forecast.variance + higher * higher);
  }
  return (within + covariance * covariance / variance) / total;
}

}  // namespace photorig
