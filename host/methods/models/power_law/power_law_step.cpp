#include "host/methods/models/power_law/power_law_step.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "host/methods/models/power_law/rate_weights.h"
#include "host/methods/shared/dynamics/assessment.h"
#include "host/methods/shared/dynamics/dynamics_input.h"
#include "host/methods/shared/dynamics/noise_weighed_fit.h"
#include "host/numerics/moments.h"
#include "protocols/errors.h"

namespace photorig {
namespace {

// A real cell follows the law only nearly. These misses, as shares of how much the data vary, are
// worth a warning: if systematic, and even if they are noise.
constexpr double kTolerance = 0.1;
constexpr double kGrossMiss = 0.4;
constexpr double kConvincingChance = 0.95;
// The bins of the fit. Those of its table are finer.
constexpr double kDecayBins = 44;
constexpr double kBaselineBins = 12;

enum Parameter : std::size_t { kLogSize, kExponent, kBaseline };
enum StepPattern : std::size_t { kDrift, kBend };

// Of a step, in bins. The decay's are of equal width in log time.
struct Decay {
  std::vector<Bin> bins;
  std::vector<double> values;  // over `scale`
  std::size_t baseline_bins = 0;
  double scale = 0;  // the largest value, with its sign

  double law(std::span<const double> p, std::size_t i) const {
    if (i < baseline_bins) return 0;
    const double k = p[kExponent];
    const double curving = k * (k + 1) / 2 * std::pow(bins[i].spread_s / bins[i].time_s, 2);
    return std::exp(p[kLogSize] - k * std::log(bins[i].time_s)) * (1 + curving);
  }
};

Trace part_of(const Trace& step, double from_s, double to_s) {
  Trace part;
  for (std::size_t i = 0; i < step.times_s.size(); ++i) {
    if (step.times_s[i] == 0 || step.times_s[i] < from_s || step.times_s[i] > to_s) continue;
    part.times_s.push_back(step.times_s[i]);
    part.values.push_back(step.values[i]);
  }
  return part;
}

Decay decay_of(Trace part, double growth) {
  part.changes = {{0, 1}};
  Decay decay{bins_of(part, 0, growth)};
  decay.values = bin_means(part.values, decay.bins);
  std::vector<double> times_s(decay.bins.size());
  std::ranges::transform(decay.bins, times_s.begin(), &Bin::time_s);
  require_distinct(times_s, 5, "times in the decay (--from-s, --to-s)");
  if (never_changes(decay.values)) throw InputError("the response is flat: there is no power law");
  decay.scale = std::ranges::max(decay.values, {}, [](double value) { return std::abs(value); });
  for (double& value : decay.values) value /= decay.scale;
  return decay;
}

Decay with_baseline(const Trace& part, const Trace& baseline) {
  const double span = std::log(part.times_s.back() / part.times_s.front());
  // A few sparse times each keep a bin of their own.
  const bool few = static_cast<double>(part.times_s.size()) <= 1.5 * kDecayBins;
  Decay decay = decay_of(part, few ? kBinGrowth : std::max(kBinGrowth, span / kDecayBins));
  const std::vector<Bin> bins = bins_of(baseline, 1e-300, 1 / (kBaselineBins - 0.5));
  std::vector<double> means = bin_means(baseline.values, bins);
  for (double& mean : means) mean /= decay.scale;
  decay.baseline_bins = bins.size();
  decay.bins.insert(decay.bins.begin(), bins.begin(), bins.end());
  decay.values.insert(decay.values.begin(), means.begin(), means.end());
  return decay;
}

// The law begins once the cell's fast response is over.
double end_of_rise_s(const Trace& step) {
  const Decay whole = decay_of(part_of(step, 0, HUGE_VAL), kBinGrowth);
  const auto peak = std::ranges::max_element(whole.values) - whole.values.begin();
  const double after_peak_s = 3 * whole.bins[static_cast<std::size_t>(peak)].time_s;
  return whole.values[0] < 0.7 && 2 * after_peak_s < whole.bins.back().time_s ? after_peak_s : 0;
}

// The mean variance of the differences between neighbours.
double roughness(const Covariance& noise) {
  double sum = 0;
  for (std::size_t i = 1; i < noise.size(); ++i) {
    sum += noise.at(i, i) + noise.at(i - 1, i - 1) - 2 * noise.at(i, i - 1);
  }
  return sum / static_cast<double>(noise.size() - 1);
}

// White noise, which may grow with the response. Or with it slow noise, whose power falls as 1/f or
// 1/f^2 from a corner anywhere in the record's band.
std::vector<NoiseKind> noise_of(const Decay& decay, std::span<const double> p) {
  constexpr std::array kGrowths = {3.0, 30.0, 1000.0};
  constexpr std::array kSlowSizes = {1.0 / 256, 1.0 / 64, 1.0 / 16, 0.25, 1.0, 4.0, 32.0};
  constexpr int kTimes = 7;
  constexpr int kCorners = 5;
  const auto white = [&](double growth) {
    std::vector<double> variances(decay.bins.size());
    for (std::size_t i = 0; i < variances.size(); ++i) {
      variances[i] =
          (1 + growth * std::pow(decay.law(p, i), 2)) / static_cast<double>(decay.bins[i].count);
    }
    return Covariance::of_independent(variances);
  };
  const Covariance even = white(0);
  std::vector<NoiseKind> kinds = {{even, 0.35}};
  for (const double growth : kGrowths) kinds.push_back({white(growth), 0.15 / kGrowths.size()});
  const double record_s = decay.bins.back().time_s - std::min(decay.bins.front().time_s, 0.0);
  Covariance pink(even.size());
  for (int i = kTimes - 1; i >= 0; --i) {
    const Covariance red = Covariance::of_relaxing(decay.bins, std::ldexp(record_s, -2 * i));
    pink.add(red);
    if (i >= kCorners) continue;
    for (const auto& [slow, prior] : {std::pair(&std::as_const(pink), 0.3), std::pair(&red, 0.2)}) {
      for (const double size : kSlowSizes) {
        kinds.push_back({even, prior / kCorners / kSlowSizes.size()});
        kinds.back().covariance.add(*slow, size * roughness(even) / roughness(*slow));
      }
    }
  }
  return kinds;
}

// A steady drift, and smooth departures from the law.
std::vector<NoisePattern> patterns_of(const Decay& decay, std::span<const double> p) {
  const std::size_t size = decay.bins.size();
  std::vector<double> drift(size);
  std::vector<std::vector<double>> bends(4, drift);
  const double first_s = decay.bins[decay.baseline_bins].time_s;
  for (std::size_t i = 0; i < size; ++i) {
    drift[i] = decay.bins[i].time_s;
    if (i < decay.baseline_bins) continue;
    const double x =
        2 * std::log(drift[i] / first_s) / std::log(decay.bins.back().time_s / first_s) - 1;
    for (unsigned order = 0; order < bends.size(); ++order) {
      bends[order][i] = std::sqrt(decay.law(p, i)) * std::legendre(order + 2, std::min(x, 1.0)) /
                        std::ldexp(1.0, static_cast<int>(order));
    }
  }
  return {{{drift}, 0.6}, {bends, 0.1}};
}

NoiseWeighedFit fit_decay(const Decay& decay) {
  const auto misses = [&](std::span<const double> p, std::span<double> out) {
    for (std::size_t i = 0; i < out.size(); ++i) {
      out[i] = decay.law(p, i) + (p.size() > kBaseline ? p[kBaseline] : 0) - decay.values[i];
    }
  };
  const std::optional<LeastSquares> plain = least_squares(
      misses, decay.bins.size(), {0.3 * std::log(decay.bins[decay.baseline_bins].time_s), 0.3});
  if (!plain) throw InputError("no power law can be fitted to this response");
  std::vector<double> start = plain->parameters;
  if (decay.baseline_bins > 0) start.push_back(0);
  return {misses, start, {noise_of(decay, start), patterns_of(decay, start)}};
}

// Misses count halfway between their size and their share of the response.
double share_of_variation(const Decay& decay, std::span<const double> p,
                          std::span<const double> misses) {
  std::vector<double> roots;
  double squares = 0;
  for (std::size_t i = decay.baseline_bins; i < decay.bins.size(); ++i) {
    roots.push_back(2 * std::sqrt(std::max(decay.values[i], 0.0)));
    squares += misses[i] * misses[i] / std::max(decay.law(p, i), 1e-3);
  }
  return std::sqrt(squares / static_cast<double>(roots.size())) / spread_of(roots);
}

// Of the response less its baseline and drift.
void add_tables(const Trace& part, double baseline, double drift_per_s, FitResult& result) {
  Trace level = part;
  for (std::size_t i = 0; i < level.values.size(); ++i) {
    level.values[i] -= baseline + drift_per_s * level.times_s[i];
  }
  const Decay decay = decay_of(std::move(level), kBinGrowth);
  const Estimate k = result.at("k");
  const double size = result.at("response_at_1_s").value;
  FitTable residuals{"residuals", {"time_s", "response", "fitted", "residual"}};
  std::vector<double> times_s;
  std::vector<double> log_times;
  std::vector<double> shares;
  for (std::size_t i = 0; i < decay.bins.size(); ++i) {
    const double time_s = decay.bins[i].time_s;
    const double response = decay.scale * decay.values[i];
    const double fitted = size * std::pow(time_s, -k.value);
    residuals.rows.push_back({time_s, response, fitted, response - fitted});
    times_s.push_back(time_s);
    log_times.push_back(std::log(time_s));
    shares.push_back(response / fitted);
  }
  FitTable weights = rate_weights_of_step(times_s, decay.values);
  for (std::vector<double>& row : weights.rows) {
    for (double& value : std::span(row).subspan(1)) value *= std::abs(decay.scale);
  }
  widen_rate_weights(weights, *k.se / fit_straight_line(log_times, shares).se(1));
  result.estimates.push_back({"from", "s", times_s.front()});
  result.estimates.push_back({"to", "s", times_s.back()});
  result.tables = {std::move(residuals), std::move(weights)};
}

}  // namespace

void judge_power_law(const PowerLawMiss& miss, FitResult& result) {
  const Estimate& k = result.at("k");
  // A slope that explains little of the variation needs stronger evidence.
  if (!differs_from_zero(k, miss.whole > kGrossMiss ? 0.005 : 0.05) && miss.systematic == 0) {
    throw InputError(
        fmt::format("the {} is flat within its noise, so there is no power law", miss.data));
  }
  if (miss.systematic > kTolerance) {
    result.warnings.push_back(fmt::format(
        "a power law does not describe the {}: it misses by {:.0f}% of the variation in it. See "
        "rate_weights, or narrow the range{}",
        miss.data, 100 * miss.whole, miss.caveat));
  } else if (miss.whole > kGrossMiss) {
    result.warnings.push_back(fmt::format(
        "the {} scatters by {:.0f}% of the variation in it, too much to show whether it follows a "
        "power law. The errors count that as noise. Average more repeats",
        miss.data, 100 * miss.whole));
  } else if (k.value < 0) {
    result.warnings.emplace_back("k is below 0: the response builds up, and does not adapt");
  }
}

FitResult fit_power_law_step(Trace step, std::optional<double> from_s, double to_s) {
  Moments rest;
  for (const double value : part_of(step, -HUGE_VAL, 0).values) rest.add(value);
  for (double& value : step.values) value -= rest.mean;
  const Trace part = part_of(step, from_s ? *from_s : end_of_rise_s(step), to_s);
  require_distinct(part.times_s, 5, "times in the decay (--from-s, --to-s)");
  const Decay decay = with_baseline(part, part_of(step, -HUGE_VAL, 0));
  const NoiseWeighedFit fit = fit_decay(decay);
  const std::vector<double>& p = fit.parameters();
  FitResult result{{fit.estimate("k", "", kExponent),
                    fit.estimate_from_log("response_at_1_s", "", kLogSize, decay.scale)},
                   {{"source", "step"}}};

  const double baseline = p.size() > kBaseline ? p[kBaseline] : 0;
  const std::vector<double>& drift = fit.pattern(kDrift).values;
  std::vector<double> misses(decay.bins.size());
  for (std::size_t i = 0; i < misses.size(); ++i) {
    misses[i] = decay.law(p, i) + baseline + drift[i] - decay.values[i];
  }
  const NoiseWeighedFit::Found& bend = fit.pattern(kBend);
  judge_power_law({"response", share_of_variation(decay, p, misses),
                   bend.chance > kConvincingChance ? share_of_variation(decay, p, bend.values) : 0,
                   ". A baseline that moved unevenly looks the same"},
                  result);
  const double drift_per_s = decay.scale * drift.back() / decay.bins.back().time_s;
  add_tables(part, decay.scale * baseline, drift_per_s, result);
  result.estimates.push_back({"drift", "per_min", 60 * drift_per_s});
  return result;
}

}  // namespace photorig
