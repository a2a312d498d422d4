// Thorson's power law: a step response t^-k, or a gain f^k with a phase lead of 90 k degrees.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numbers>

#include "host/fits/assessment.h"
#include "host/fits/dynamics_fits.h"
#include "host/fits/dynamics_input.h"
#include "host/fits/pulse_responses.h"
#include "host/fits/rate_weights.h"
#include "protocols/errors.h"

namespace photorig {
namespace {

using Points = std::vector<GainAndPhase>;

// Limulus follows the law from 0.004 to 0.2 Hz, and so over the times 1 / (2 pi f).
constexpr double kSessionMaxHz = 0.2;
constexpr double kSessionFromS = 0.8;
constexpr double kSessionToS = 40;
constexpr double kShortestStepS = 5;
// A real cell follows the law only nearly. These misses, as shares of how much the data vary, are
// worth a warning: if systematic, and even if not.
constexpr double kTolerance = 0.1;
constexpr double kGrossMiss = 0.4;
constexpr double kPhaseToleranceDeg = 3;
constexpr double kPhaseToleranceShare = 0.2;

// `spread` is that of the data, in the residuals' unit.
void judge_law(const Assessment& fit, double spread, std::string_view data, FitResult& result) {
  const Estimate& k = result.at("k");
  // A slope that explains little of the variation needs stronger evidence.
  const double chance = fit.rms(0) > kGrossMiss * spread ? 0.001 : 0.05;
  if (!differs_from_zero(k, chance) && fit.systematic_rms(0) == 0) {
    throw InputError(
        fmt::format("the {} is flat within its noise, so there is no power law", data));
  }
  if (fit.systematic_rms(0) > kTolerance * spread || fit.rms(0) > kGrossMiss * spread) {
    result.warnings.push_back(fmt::format(
        "a power law does not describe the {}: it misses by {:.0f}% of the variation in it. See "
        "rate_weights, or narrow the range",
        data, 100 * fit.rms(0) / spread));
  } else if (k.value < 0) {
    result.warnings.emplace_back("k is below 0: the response builds up, and does not adapt");
  }
}

// The phase as a constant lead, less a delay if one is allowed for. In degrees.
Assessment fit_phase(const Points& points, bool with_delay) {
  const auto misses = [&](std::span<const double> p, std::span<double> out) {
    for (std::size_t i = 0; i < points.size(); ++i) {
      out[i] = p[0] - (with_delay ? 360 * p[1] * points[i].frequency_hz : 0) - points[i].phase_deg;
    }
  };
  const auto fit = least_squares(misses, points.size(), std::vector<double>(with_delay ? 2 : 1));
  return {fit.value(), Scatter::kEven};
}

void check_phase(const Assessment& phase, FitResult& result) {
  const Estimate k = result.at("k");
  const Estimate lead = phase.estimate("phase_lead", "deg", 0);
  const double expected_deg = 90 * k.value;
  const double of_gain = std::pow(90 * *k.se, 2);
  const double of_phase = std::pow(*lead.se, 2);
  Estimate excess{"phase_excess", "deg", lead.value - expected_deg, std::sqrt(of_gain + of_phase)};
  if (k.degrees_of_freedom && lead.degrees_of_freedom) {
    excess.degrees_of_freedom =
        std::pow(of_gain + of_phase, 2) / (of_gain * of_gain / *k.degrees_of_freedom +
                                           of_phase * of_phase / *lead.degrees_of_freedom);
  }
  result.estimates.insert(result.estimates.end(),
                          {phase.estimate("k_from_phase", "", 0, 1.0 / 90), lead, excess});
  const double tolerance_deg =
      std::max(kPhaseToleranceDeg, kPhaseToleranceShare * std::abs(expected_deg));
  const bool offset = std::abs(excess.value) > tolerance_deg && differs_from_zero(excess, 0.01);
  const bool varies = phase.systematic_rms(0) > tolerance_deg;
  result.labels["phase_check"] = offset || varies ? "fails" : "passes";
  if (!offset && !varies) return;
  result.warnings.push_back(fmt::format(
      "a power law does not describe the phase: the gain's slope calls for a constant lead of "
      "{:.1f} degrees, but the lead is {:.1f} and varies by {:.1f} (rms)",
      expected_deg, lead.value, phase.rms(0)));
}

FitResult fit_transfer(Points all, const FitOptions& options, bool of_session) {
  const Points points =
      slow_part(std::move(all), options, of_session ? kSessionMaxHz : HUGE_VAL, 3);
  const bool with_delay = allows_delay(options, of_session);
  std::vector<double> log_frequencies;
  std::vector<double> log_gains;
  for (const GainAndPhase& point : points) {
    log_frequencies.push_back(std::log(point.frequency_hz));
    log_gains.push_back(std::log(point.gain));
  }
  if (never_changes(log_gains)) throw InputError("the gain is flat, so there is no power law");
  const Assessment gain = fit_straight_line(log_frequencies, log_gains);
  FitResult result{{gain.estimate("k", "", 1), gain.estimate_from_log("gain_at_1_hz", "", 0)},
                   {{"source", "gain and phase"}}};
  judge_law(gain, spread_of(log_gains), "gain", result);
  const Assessment phase = fit_phase(points, with_delay);
  check_phase(phase, result);
  if (with_delay) result.estimates.push_back(phase.estimate("delay", "ms", 1, 1000));
  if (points[0].mean_level > 0)
    result.estimates.push_back({"mean_level", "", points[0].mean_level});

  std::vector<std::complex<double>> misses;
  misses.reserve(points.size());
  const double excess_deg = result.at("phase_excess_deg").value;
  for (std::size_t i = 0; i < points.size(); ++i) {
    misses.emplace_back(gain.fit().residuals[i],
                        (phase.fit().residuals[i] - excess_deg) * std::numbers::pi / 180);
  }
  result.tables = {gain_and_phase_residuals(points, misses),
                   rate_weights_of_transfer(points, with_delay)};
  return result;
}

// The part of a step response that is fitted, in bins of equal width in log time.
struct Decay {
  std::vector<double> times_s;
  std::vector<double> values;  // over `scale`
  double scale = 0;            // the largest value, with its sign
};

Decay decay_of(const Trace& step, double from_s, double to_s) {
  Trace part{.changes = {{0, 1}}};
  for (std::size_t i = 0; i < step.times_s.size(); ++i) {
    if (step.times_s[i] <= 0 || step.times_s[i] < from_s || step.times_s[i] > to_s) continue;
    part.times_s.push_back(step.times_s[i]);
    part.values.push_back(step.values[i]);
  }
  const std::vector<Bin> bins = bins_of(part, 0);
  Decay decay{.values = bin_means(part.values, bins)};
  for (const Bin& bin : bins) decay.times_s.push_back(bin.time_s);
  require_distinct(decay.times_s, 5, "times in the decay (--from-s, --to-s)");
  if (never_changes(decay.values)) throw InputError("the response is flat: there is no power law");
  decay.scale = std::ranges::max(decay.values, {}, [](double value) { return std::abs(value); });
  for (double& value : decay.values) value /= decay.scale;
  return decay;
}

// Parameters are the logarithm of the response at 1 s, and k.
LeastSquares fit_decay(const Decay& decay, double shift) {
  std::vector<double> weights(decay.times_s.size(), 1);
  const auto model = [&](std::span<const double> p, std::size_t i) {
    return std::exp(p[0] - p[1] * std::log(decay.times_s[i]));
  };
  const auto misses = [&](std::span<const double> p, std::span<double> out) {
    for (std::size_t i = 0; i < out.size(); ++i) {
      out[i] = weights[i] * (model(p, i) - decay.values[i] - shift);
    }
  };
  const std::vector<double> first =
      least_squares(misses, weights.size(), {0.3 * std::log(decay.times_s[0]), 0.3})
          .value()
          .parameters;
  // Halfway between noise of one size and noise in proportion, so that neither costs much.
  for (std::size_t i = 0; i < weights.size(); ++i) {
    weights[i] = 1 / std::sqrt(std::max(model(first, i), 1e-3));
  }
  const std::optional<LeastSquares> fit = least_squares(misses, weights.size(), first);
  if (!fit) throw InputError("no power law can be fitted to this response");
  return *fit;
}

// The law begins once the cell's fast response is over.
double end_of_rise_s(const Trace& step) {
  const Decay whole = decay_of(step, 0, HUGE_VAL);
  const auto peak = std::ranges::max_element(whole.values) - whole.values.begin();
  const double after_peak_s = 3 * whole.times_s[static_cast<std::size_t>(peak)];
  return whole.values[0] < 0.7 && 2 * after_peak_s < whole.times_s.back() ? after_peak_s : 0;
}

FitResult fit_step(const Trace& step, double baseline_se, double from_s, double to_s) {
  const Decay decay = decay_of(step, from_s, to_s);
  const Assessment fit(fit_decay(decay, 0), Scatter::kUneven);
  const std::vector<double>& p = fit.fit().parameters;
  FitResult result{{fit.estimate("k", "", 1),
                    fit.estimate_from_log("response_at_1_s", "", 0, decay.scale),
                    {"from", "s", decay.times_s.front()},
                    {"to", "s", decay.times_s.back()}},
                   {{"source", "step"}}};
  // The baseline's error is in every point alike, so the scatter does not show it.
  const std::vector<double> moved = fit_decay(decay, baseline_se / decay.scale).parameters;
  Estimate& k = result.estimates[0];
  Estimate& size = result.estimates[1];
  k.se = std::hypot(*k.se, moved[1] - p[1]);
  size.se = std::hypot(*size.se, size.value * (moved[0] - p[0]));

  FitTable residuals{"residuals", {"time_s", "response", "fitted", "residual"}};
  std::vector<double> roots;
  for (std::size_t i = 0; i < decay.times_s.size(); ++i) {
    const double response = decay.scale * decay.values[i];
    const double fitted = size.value * std::pow(decay.times_s[i], -k.value);
    residuals.rows.push_back({decay.times_s[i], response, fitted, response - fitted});
    // The weights make a residual a difference in twice the root.
    roots.push_back(2 * std::sqrt(std::max(decay.values[i], 0.0)));
  }
  judge_law(fit, spread_of(roots), "response", result);
  FitTable weights = rate_weights_of_step(decay.times_s, decay.values);
  for (std::vector<double>& row : weights.rows) {
    for (double& value : std::span(row).subspan(1)) value *= std::abs(decay.scale);
  }
  result.tables = {std::move(residuals), std::move(weights)};
  return result;
}

bool wants_step(const FitOptions& options, bool has_sinusoids) {
  return chosen_option(options, "--source", {"sine", "step"}, has_sinusoids ? "sine" : "step") ==
         "step";
}

FitResult from_table(const NumberTable& table, const FitOptions& options) {
  if (!wants_step(options, table.find({"gain"}).has_value())) {
    return fit_transfer(frequency_response(table), options, false);
  }
  Trace step{.times_s = time_column_s(table),
             .values = required_column(table, {"response", "response_mv", "response_na"})};
  Moments baseline;
  for (std::size_t row = 0; row < step.times_s.size(); ++row) {
    if (row > 0 && step.times_s[row] < step.times_s[row - 1]) table.refuse(row, "time goes back");
    if (step.times_s[row] < 0) baseline.add(step.values[row]);
  }
  for (double& value : step.values) value -= baseline.mean;
  const std::optional<double> from_s = positive_option(options, "--from-s");
  return fit_step(step, baseline.sem().value_or(0), from_s ? *from_s : end_of_rise_s(step),
                  positive_option(options, "--to-s").value_or(HUGE_VAL));
}

FitResult from_session(SessionReader& session, const std::vector<int>& experiments,
                       const FitOptions& options) {
  Points points = frequency_response(session, experiments);
  std::vector<PulseResponse> steps = pulse_responses(session, experiments);
  const std::optional<double> level = positive_option(options, "--level");
  std::erase_if(steps, [&](const PulseResponse& step) {
    return step.width_s < kShortestStepS || (level && step.trace.adapted_level != *level);
  });
  const bool has_sinusoids = std::ranges::any_of(points, [](const GainAndPhase& point) {
    return point.method != "pulse" && point.frequency_hz < kSessionMaxHz;
  });
  if (!wants_step(options, has_sinusoids || (steps.empty() && !points.empty()))) {
    return fit_transfer(std::move(points), options, true);
  }
  if (steps.empty()) {
    throw InputError(fmt::format("fit power-law needs slow sinusoids, or a step of {} s or more{}",
                                 kShortestStepS, level ? " on that --level" : ""));
  }
  // The law is one of small signals: the smallest of the longest steps on the brightest level.
  const PulseResponse& step = *std::ranges::max_element(steps, {}, [](const PulseResponse& each) {
    return std::tuple(each.trace.adapted_level, each.width_s, -std::abs(each.amplitude));
  });
  FitResult result = fit_step(
      step.trace, step.baseline_se, positive_option(options, "--from-s").value_or(kSessionFromS),
      std::min(step.width_s, positive_option(options, "--to-s").value_or(kSessionToS)));
  result.estimates.push_back({"mean_level", "", step.trace.adapted_level});
  result.estimates.push_back({"amplitude", "", step.amplitude});
  return result;
}

}  // namespace

FitKind power_law_fit() {
  FitKind kind{"power-law", "Thorson's power-law adaptation, from a step or from gain and phase",
               slow_part_options(), from_table, from_session};
  kind.options.insert({{"--source", "sine or step, where there are both"},
                       {"--from-s", "the earliest time of a step to use"},
                       {"--to-s", "the latest time of a step to use"}});
  return kind;
}

}  // namespace photorig
