// Thorson's power law: a step response t^-k, or a gain f^k with a phase lead of 90 k degrees.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "host/methods/models/models.h"
#include "host/methods/models/power_law/power_law_step.h"
#include "host/methods/models/power_law/rate_weights.h"
#include "host/methods/shared/dynamics/assessment.h"
#include "host/methods/shared/dynamics/clean_trace.h"
#include "host/methods/shared/dynamics/dynamics_input.h"
#include "host/methods/shared/dynamics/noise_weighed_fit.h"
#include "host/methods/shared/dynamics/pulse_responses.h"
#include "host/numerics/phasor.h"
#include "protocols/errors.h"

namespace photorig {
namespace {

using Points = std::vector<GainAndPhase>;

// Limulus follows the law from 0.004 to 0.2 Hz, and so over the times 1 / (2 pi f).
constexpr double kSessionMaxHz = 0.2;
constexpr double kSessionFromS = 0.8;
constexpr double kSessionToS = 40;
constexpr double kShortestStepS = 5;
constexpr double kPhaseToleranceDeg = 3;
constexpr double kPhaseToleranceShare = 0.2;

// The phase in radians, as a constant lead less a delay if one is allowed for.
struct PhaseFit {
  NoiseWeighedFit line;
  std::vector<double> misses;
  double rms = 0;
  double systematic_rms = 0;
};

PhaseFit fit_phase(const Points& points, std::span<const double> errors, bool with_delay) {
  std::vector<double> lags;
  std::vector<double> phases;
  for (const GainAndPhase& point : points) {
    lags.push_back(-point.radians_per_s());
    phases.push_back(point.phase_radians());
  }
  const auto misses = [&](std::span<const double> p, std::span<double> out) {
    for (std::size_t i = 0; i < points.size(); ++i) {
      out[i] = p[0] + (with_delay ? p[1] * lags[i] : 0) - phases[i];
    }
  };
  const Assessment plain(
      least_squares(misses, points.size(), std::vector<double>(with_delay ? 2 : 1)).value(),
      {series_of(points.size(), errors, kStatedErrorFreedom)});
  PhaseFit fit{fit_line_in_noise(lags, phases, errors, kSeldomShared, with_delay),
               std::vector<double>(points.size()), plain.rms(0), plain.systematic_rms(0)};
  misses(fit.line.parameters(), fit.misses);
  return fit;
}

void check_phase(const PhaseFit& phase, FitResult& result) {
  const Estimate k = result.at("k");
  const Estimate lead = phase.line.estimate("phase_lead", "deg", 0, degrees(1));
  const double expected_deg = 90 * k.value;
  const double of_gain = std::pow(90 * *k.se, 2);
  const double of_phase = std::pow(*lead.se, 2);
  Estimate excess{"phase_excess", "deg", lead.value - expected_deg, std::sqrt(of_gain + of_phase)};
  if (k.degrees_of_freedom && lead.degrees_of_freedom && of_gain + of_phase > 1e-100) {
    excess.degrees_of_freedom =
        std::pow(of_gain + of_phase, 2) / (of_gain * of_gain / *k.degrees_of_freedom +
                                           of_phase * of_phase / *lead.degrees_of_freedom);
  }
  result.estimates.insert(
      result.estimates.end(),
      {phase.line.estimate("k_from_phase", "", 0, degrees(1) / 90), lead, excess});
  const double tolerance_deg =
      std::max(kPhaseToleranceDeg, kPhaseToleranceShare * std::abs(expected_deg));
  const bool offset = std::abs(excess.value) > tolerance_deg && differs_from_zero(excess, 0.01);
  const bool varies = degrees(phase.systematic_rms) > tolerance_deg;
  result.labels["phase_check"] = offset || varies ? "fails" : "passes";
  if (!offset && !varies) return;
  result.warnings.push_back(fmt::format(
      "a power law does not describe the phase: the gain's slope calls for a constant lead of "
      "{:.1f} degrees, but the lead is {:.1f} and varies by {:.1f} (rms){}",
      expected_deg, lead.value, degrees(phase.rms),
      varies ? "" : ". A cell that ran down between the frequencies does this too"));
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
  const BodeErrors errors = errors_of(points);
  const NoiseWeighedFit gain = fit_line_in_noise(
      log_frequencies, log_gains, errors.gain, errors.gain.empty() ? kLikelyShared : kSeldomShared);
  FitResult result{{gain.estimate("k", "", 1), gain.estimate_from_log("gain_at_1_hz", "", 0)},
                   {{"source", "gain and phase"}}};
  const Assessment plain(fit_straight_line(log_frequencies, log_gains),
                         {series_of(points.size(), errors.gain, kStatedErrorFreedom)});
  const double spread = spread_of(log_gains);
  judge_power_law(
      {"gain", plain.rms(0) / spread, plain.systematic_rms(0) / spread, scatter_caveat(errors)},
      result);
  const PhaseFit phase = fit_phase(points, errors.phase, with_delay);
  check_phase(phase, result);
  if (with_delay) result.estimates.push_back(phase.line.estimate("delay", "ms", 1, 1000));
  if (points[0].mean_level > 0)
    result.estimates.push_back({"mean_level", "", points[0].mean_level});

  std::vector<std::complex<double>> misses;
  misses.reserve(points.size());
  const double excess = result.at("phase_excess_deg").value / degrees(1);
  const std::vector<double>& line = gain.parameters();
  for (std::size_t i = 0; i < points.size(); ++i) {
    misses.emplace_back(line[0] + line[1] * log_frequencies[i] - log_gains[i],
                        phase.misses[i] - excess);
  }
  result.tables = {gain_and_phase_residuals(points, misses),
                   rate_weights_of_transfer(points, with_delay)};
  widen_rate_weights(result.tables.back(), *result.at("k").se / plain.fit().se(1));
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
  for (std::size_t row = 1; row < step.times_s.size(); ++row) {
    if (step.times_s[row] < step.times_s[row - 1]) table.refuse(row, "time goes back");
  }
  step.changes = {{0, 1}};
  clean_trace(step);
  return fit_power_law_step(std::move(step), positive_option(options, "--from-s"),
                            positive_option(options, "--to-s").value_or(HUGE_VAL));
}

FitResult from_session(AnalysedSession& session, const std::vector<int>& experiments,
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
    throw InputError(
        fmt::format("fit power-law needs slow sinusoids whose responses stand out from the noise, "
                    "or a step of {} s or more{}",
                    kShortestStepS, level ? " on that --level" : ""));
  }
  // The law is one of small signals: the smallest of the longest steps on the brightest level.
  const PulseResponse& step = *std::ranges::max_element(steps, {}, [](const PulseResponse& each) {
    return std::tuple(each.trace.adapted_level, each.width_s, -std::abs(each.amplitude));
  });
  Trace trace = step.trace;
  // With nothing recorded before the onset, the first sample is still too early for a response.
  if (trace.times_s[0] >= 0) trace.times_s[0] = -1e-9;
  FitResult result = fit_power_law_step(
      std::move(trace), positive_option(options, "--from-s").value_or(kSessionFromS),
      std::min(step.width_s, positive_option(options, "--to-s").value_or(kSessionToS)));
  result.estimates.push_back({"mean_level", "", step.trace.adapted_level});
  result.estimates.push_back({"amplitude", "", step.amplitude});
  return result;
}

}  // namespace

namespace display {
FitPresentation present_power_law_fit();
}

FitKind power_law_fit() {
  FitKind kind{
      "power-law",         "Thorson's power-law adaptation, from a step or from gain and phase",
      slow_part_options(), from_table,
      from_session,        display::present_power_law_fit};
  kind.options.insert({{"--source", "sine or step, where there are both"},
                       {"--from-s", "the earliest time of a step to use"},
                       {"--to-s", "the latest time of a step to use"}});
  return kind;
}

}  // namespace photorig
