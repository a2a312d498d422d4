// Response against intensity: Naka and Rushton's  V = V_max I^n / (I^n + I_half^n),  and Thorson's
// nearly logarithmic static curve.
#include <fmt/format.h>
#include <gsl/gsl_cdf.h>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <set>

#include "host/methods/models/intensity/flash_family.h"
#include "host/methods/models/intensity/intensity_points.h"
#include "host/methods/models/models.h"
#include "host/methods/shared/dynamics/assessment.h"
#include "host/methods/shared/dynamics/dynamics_input.h"
#include "host/methods/shared/dynamics/noise_weighed_fit.h"
#include "protocols/errors.h"

namespace photorig {
namespace {

// Misses, as shares of the largest response, that are worth a warning: if systematic, and even if
// not.
constexpr double kTolerance = 0.015;
constexpr double kGrossMiss = 0.08;
// Steps have a plateau from the first of these widths, and are measured by it from the second.
constexpr double kShortestStepS = 1;
constexpr double kLongStepS = 10;
// With less than this of the largest v_max that the data allow, it comes from the curve's formula
// and not from the cell.
constexpr double kLeastShareReached = 0.8;
constexpr std::size_t kMostReadings = 60;

struct Point {
  double intensity = 0;
  double response = 0;
  double se = 0;  // 0 if there are no repeats to show it
};
using Curve = std::vector<Point>;  // of rising intensity

// One response, or the mean of a few that followed each other.
struct Reading {
  double intensity = 0;
  double response = 0;
  double time = 0;  // from 0 to 1
  double count = 1;
};

struct IntensitySeries {
  Curve curve;
  double freedom = 0;  // of the points' errors
  std::vector<Reading> readings;
  // Whether intensities came round again after others, which alone tells run-down from the curve.
  bool interleaved = false;
  std::optional<double> duration_s;  // none for a table, whose rows are only in some order
};

// The loss is that of ln sensitivity over the whole series.
enum Parameter : std::size_t { kMax, kLogHalf, kLogExponent, kLoss };

double naka_rushton(std::span<const double> p, double intensity, double time = 0) {
  if (intensity == 0) return 0;
  const double log_half = p[kLogHalf] + (p.size() > kLoss ? p[kLoss] * time : 0);
  return p[kMax] / (1 + std::exp(std::exp(p[kLogExponent]) * (log_half - std::log(intensity))));
}

LeastSquares best_of_starts(const Curve& curve, double scale) {
  const auto misses = [&](std::span<const double> p, std::span<double> out) {
    for (std::size_t i = 0; i < curve.size(); ++i) {
      out[i] = naka_rushton(p, curve[i].intensity) - curve[i].response / scale;
    }
  };
  std::optional<LeastSquares> best;
  for (const double share : {0.3, 0.5, 0.9}) {
    const auto reached = std::ranges::find_if(curve, [&](const Point& point) {
      return point.intensity > 0 && point.response / scale >= share;
    });
    if (reached == curve.end()) continue;
    auto fit = least_squares(misses, curve.size(), {1, std::log(reached->intensity), 0});
    if (fit && (!best || fit->squares < best->squares)) best = std::move(fit);
  }
  if (!best) throw InputError("the response does not grow with the intensity");
  return *best;
}

// Noise that may grow with the response, a baseline or a gain that may wander, and a miss that all
// readings at an intensity share. `shares` are the responses over the largest.
std::vector<NoiseKind> noise_of(const std::vector<Reading>& readings,
                                const std::vector<double>& shares) {
  using Sizes = std::vector<std::pair<double, double>>;  // each with its prior
  const std::size_t size = readings.size();
  const double memory = std::max(3 / static_cast<double>(size), 0.15);
  Covariance wander(size);
  Covariance miss(size);
  bool repeated = false;
  for (std::size_t i = 0; i < size; ++i) {
    for (std::size_t j = 0; j < size; ++j) {
      wander.at(i, j) = std::exp(-std::abs(readings[i].time - readings[j].time) / memory);
      if (readings[i].intensity != readings[j].intensity) continue;
      miss.at(i, j) = 1;
      repeated = repeated || i != j;
    }
  }
  std::vector<NoiseKind> slow = {{Covariance(size), 0.7}};
  for (const Covariance& shape : {wander, wander.scaled(shares)}) {
    for (const auto& [variance, prior] : Sizes{{2, 0.07}, {12, 0.05}, {100, 0.03}}) {
      slow.push_back({Covariance(size), prior});
      slow.back().covariance.add(shape, variance / readings[0].count);
    }
  }
  const Sizes misses =
      repeated ? Sizes{{0, 0.4}, {0.3, 0.15}, {2, 0.15}, {15, 0.1}, {150, 0.1}, {3e3, 0.1}}
               : Sizes{{0, 1}};
  std::vector<NoiseKind> kinds;
  for (const auto& [growth, likely] : Sizes{{0, 0.6}, {4, 0.25}, {30, 0.15}}) {
    std::vector<double> variances(size);
    for (std::size_t i = 0; i < size; ++i) {
      variances[i] = (1 + growth * std::abs(shares[i])) / readings[i].count;
    }
    for (const NoiseKind& each : slow) {
      for (const auto& [variance, prior] : misses) {
        kinds.push_back({Covariance::of_independent(variances), likely * each.prior * prior});
        kinds.back().covariance.add(each.covariance);
        kinds.back().covariance.add(miss, variance / readings[0].count);
      }
    }
  }
  return kinds;
}

NoiseWeighedFit weigh(const IntensitySeries& series, std::vector<double> start, double scale) {
  std::vector<Reading> all = series.readings;
  if (all.size() > kMostReadings) std::ranges::stable_sort(all, {}, &Reading::intensity);
  const auto pooled_over = [&](const auto& value_of) {
    std::vector<double> values(all.size());
    std::ranges::transform(all, values.begin(), value_of);
    return pooled(values, kMostReadings);
  };
  const std::vector<double> intensities = pooled_over(&Reading::intensity);
  const std::vector<double> times = pooled_over(&Reading::time);
  const std::vector<double> counts = pooled_over(&Reading::count);
  const std::vector<double> shares =
      pooled_over([&](const Reading& each) { return naka_rushton(start, each.intensity); });
  std::vector<Reading> readings(shares.size());
  // What a loss of sensitivity does to each, and what a loss of size does.
  std::vector<std::vector<double>> losses(2, shares);
  for (std::size_t i = 0; i < readings.size(); ++i) {
    readings[i] = {intensities[i], 0, times[i], counts[i]};
    losses[0][i] *= times[i] * (1 - shares[i] / start[kMax]);
    losses[1][i] *= times[i];
  }
  NoiseOffer offer{noise_of(readings, shares)};
  if (series.interleaved && series.duration_s) start.push_back(0);
  if (series.interleaved && !series.duration_s) offer.patterns.push_back({{losses[0]}, 0.8});
  // Few cells keep their sensitivity, and more keep their size.
  if (series.interleaved) offer.patterns.push_back({{losses[1]}, 0.2});
  const auto misses = [&](std::span<const double> p, std::span<double> out) {
    std::ranges::copy(pooled_over([&](const Reading& each) {
                        return naka_rushton(p, each.intensity, each.time) - each.response / scale;
                      }),
                      out.begin());
  };
  return {misses, std::move(start), offer};
}

void judge_curve(const IntensitySeries& series, const LeastSquares& plain, double scale,
                 FitResult& result) {
  std::vector<double> errors;
  for (const Point& point : series.curve) {
    if (series.freedom > 0) errors.push_back(point.se / scale);
  }
  const Assessment fit(plain, {series_of(series.curve.size(), errors, series.freedom)});
  if (fit.systematic_rms(0) <= kTolerance && (!errors.empty() || fit.rms(0) <= kGrossMiss)) return;
  result.warnings.push_back(fmt::format(
      "the Naka-Rushton curve does not describe the data: it misses by {:.2g}% of the largest "
      "response (rms){}",
      100 * fit.rms(0),
      errors.empty() ? ". Without repeats, noise or a gain that wandered looks the same" : ""));
}

void judge_range(std::span<const double> p, double dimmest, double brightest, FitResult& result) {
  const double reached = naka_rushton(p, brightest) / p[kMax];
  const bool too_bright = naka_rushton(p, dimmest) / p[kMax] > 0.5;
  const Estimate& v_max = result.at("v_max");
  const double doubt = 2 * v_max.se.value_or(0) / std::abs(v_max.value);
  const bool too_dim = !(reached / (1 + doubt) >= kLeastShareReached);
  result.estimates.push_back({"share_of_v_max_reached", "", reached});
  result.labels["v_max_is"] = too_dim ? "extrapolated" : "measured";
  result.labels["half_intensity_is"] = reached < 0.5 || too_bright ? "extrapolated" : "measured";
  if (too_dim) {
    result.warnings.push_back(fmt::format(
        "the response is not seen to saturate: it reaches {:.0f}% of v_max, so v_max {}. The "
        "errors hold only if the cell follows this curve further. Add brighter stimuli",
        100 * reached,
        reached < 0.5 ? "and half_intensity are extrapolated"
                      : "is extrapolated, and half_intensity depends on it"));
  }
  if (too_bright) {
    result.warnings.emplace_back(
        "every response is above half of v_max, so half_intensity is extrapolated. Add dimmer "
        "stimuli");
  }
}

FitResult fit_naka_rushton(const IntensitySeries& series) {
  const Curve& curve = series.curve;
  std::vector<double> intensities;
  std::vector<double> responses;
  for (const Point& point : curve) {
    if (point.intensity > 0) intensities.push_back(point.intensity);
    responses.push_back(point.response);
  }
  require_distinct(intensities, 4, "intensities above 0");
  constexpr const char* kFlat = "the response is flat: it does not grow with the intensity";
  if (never_changes(responses)) throw InputError(kFlat);
  const double scale =
      std::ranges::max(responses, {}, [](double value) { return std::abs(value); });
  const LeastSquares plain = best_of_starts(curve, scale);
  // An F test against a constant.
  const double freedom = plain.degrees_of_freedom();
  const double of_constant =
      std::pow(spread_of(responses) / scale, 2) * static_cast<double>(curve.size());
  if ((of_constant - plain.squares) / 2 <
      gsl_cdf_fdist_Qinv(0.05, 2, freedom) * plain.squares / freedom) {
    throw InputError(fmt::format("{} by more than its scatter", kFlat));
  }

  const NoiseWeighedFit fit = weigh(series, plain.parameters, scale);
  const std::vector<double>& p = fit.parameters();
  FitResult result{{fit.estimate("v_max", "", kMax, scale),
                    fit.estimate_from_log("half_intensity", "", kLogHalf),
                    fit.estimate_from_log("exponent", "", kLogExponent)}};
  if (series.duration_s && series.interleaved) {
    result.estimates.push_back(fit.estimate("run_down", "log_per_min", kLoss,
                                            -60 / std::numbers::ln10 / *series.duration_s));
  } else if (series.duration_s) {
    result.labels["run_down"] = "one sweep at each intensity cannot show it";
  }
  Moments time;
  for (const Reading& reading : series.readings) time.add(reading.time);
  FitTable residuals{"residuals", {"intensity", "response", "fitted", "residual"}};
  for (const Point& point : curve) {
    const double fitted = scale * naka_rushton(p, point.intensity, time.mean);
    residuals.rows.push_back({point.intensity, point.response, fitted, point.response - fitted});
  }
  result.tables = {std::move(residuals)};
  judge_curve(series, plain, scale, result);
  judge_range(p, intensities.front(), intensities.back(), result);
  return result;
}

void add_logarithm(const Curve& curve, FitResult& result) {
  std::vector<double> decades;
  std::vector<double> responses;
  for (const Point& point : curve) {
    if (point.intensity == 0) continue;
    decades.push_back(std::log10(point.intensity));
    responses.push_back(point.response);
  }
  if (never_changes(responses)) return;
  const LeastSquares line = fit_straight_line(decades, responses);
  // No cell is exactly logarithmic, so the slope stays that of all points alike.
  Estimate slope =
      fit_line_in_noise(decades, responses, {}, kLikelyShared).estimate("slope_per_decade", "", 1);
  slope.se = std::hypot(*slope.se, line.parameters[1] - slope.value);
  slope.value = line.parameters[1];
  result.estimates.push_back(std::move(slope));
  result.estimates.push_back({"logarithm_r_squared", "",
                              1 - std::pow(spread_of(line.residuals) / spread_of(responses), 2)});
  FitTable table{"static_curve", {"log_intensity", "response", "fitted", "residual"}};
  for (std::size_t i = 0; i < decades.size(); ++i) {
    const double miss = line.residuals[i];
    table.rows.push_back({decades[i], responses[i], responses[i] + miss, -miss});
  }
  result.tables.push_back(std::move(table));
}

FitResult from_table(const NumberTable& table, const FitOptions& options) {
  const std::vector<double>& intensities = required_column(table, {"intensity", "level"});
  const std::vector<double>& responses =
      required_column(table, {"response", "response_mv", "response_na"});
  IntensitySeries series;
  std::set<double> seen;
  for (std::size_t row = 0; row < intensities.size(); ++row) {
    if (intensities[row] < 0) table.refuse(row, "intensity is below 0; it must be linear, not log");
    series.curve.push_back({intensities[row], responses[row]});
    series.readings.push_back({intensities[row], responses[row],
                               static_cast<double>(row) / static_cast<double>(intensities.size())});
    if (!seen.insert(intensities[row]).second && intensities[row] != intensities[row - 1]) {
      series.interleaved = true;
    }
  }
  std::ranges::stable_sort(series.curve, {}, &Point::intensity);
  FitResult result = fit_naka_rushton(series);
  if (chosen_option(options, "--measure", {"peak", "plateau"}, "peak") == "plateau") {
    add_logarithm(series.curve, result);
  }
  return result;
}

IntensitySeries series_from(const std::vector<PulseResponse>& family, const SweepSizes& sizes) {
  IntensitySeries series{.freedom = HUGE_VAL};
  double duration_s = 1e-9;
  for (const PulseResponse& pulse : family)
    duration_s = std::max(duration_s, pulse.elapsed_s.back());
  series.duration_s = duration_s;
  const std::size_t most = std::max<std::size_t>(kMostReadings / family.size(), 2);
  for (std::size_t i = 0; i < family.size(); ++i) {
    Moments size;
    for (const double each : sizes[i]) size.add(each);
    series.curve.push_back({family[i].amplitude, size.mean, size.sem().value_or(0)});
    series.freedom = std::min(series.freedom, static_cast<double>(size.n - 1));
    const std::vector<double> means = pooled(sizes[i], most);
    const std::vector<double> times_s = pooled(family[i].elapsed_s, most);
    for (std::size_t j = 0; j < means.size(); ++j) {
      series.readings.push_back({family[i].amplitude, means[j], times_s[j] / duration_s,
                                 static_cast<double>(size.n) / static_cast<double>(means.size())});
    }
  }
  series.interleaved = series.readings.size() >= family.size() + 3;
  return series;
}

FitResult from_session(AnalysedSession& session, const std::vector<int>& experiments,
                       const FitOptions& options) {
  std::string measure = chosen_option(options, "--measure", {"peak", "plateau"}, "");
  const std::vector<PulseResponse> family =
      largest_family(session, experiments, measure == "plateau" ? kShortestStepS : 0);
  const double width_s = family[0].width_s;
  if (measure.empty()) measure = width_s >= kLongStepS ? "plateau" : "peak";
  std::optional<IntensitySeries> plateaus;
  if (width_s >= kShortestStepS) plateaus = series_from(family, plateaus_of(session, family));
  FitResult result = fit_naka_rushton(measure == "plateau" && plateaus
                                          ? *plateaus
                                          : series_from(family, peaks_of(session, family)));
  if (plateaus) add_logarithm(plateaus->curve, result);
  result.estimates.push_back({"mean_level", "", family[0].trace.adapted_level});
  result.estimates.push_back({"width", "ms", 1000 * width_s});
  result.labels.insert({{"measure", measure}, {"unit", family[0].scale.unit}});
  if (const Rig rig = session.setup(family[0].experiment).apparatus.rig; !rig.leds.empty())
    result.labels["led"] = rig.light.name;
  return result;
}

}  // namespace

namespace display {
FitPresentation present_intensity_fit();
}

FitKind intensity_fit() {
  return {"intensity",
          "Response against intensity: Naka-Rushton, and the static curve of long steps",
          {{"--measure", "peak or plateau"}},
          from_table,
          from_session,
          display::present_intensity_fit};
}

}  // namespace photorig
