// Marimont's fit of the Fuortes-Hodgkin cascade, to all sweeps and sinusoids at once.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numbers>

#include "host/methods/models/cascade/cascade_noise.h"
#include "host/methods/models/cascade/cascade_rivals.h"
#include "host/methods/models/models.h"
#include "host/methods/shared/dynamics/dynamics_input.h"
#include "protocols/errors.h"

namespace photorig {
namespace {

// A systematic miss that is worth a warning, as a share of a sinusoid's gain.
constexpr double kSinusoidTolerance = 0.05;
// In chi-square, what a response must explain to be one.
constexpr double kLeastResponse = 50;
constexpr double kLeastPeakOverNoise = 10;

std::optional<int> stage_option(const FitOptions& options, const std::string& flag) {
  const std::optional<double> value = positive_option(options, flag);
  if (!value) return std::nullopt;
  if (*value != std::floor(*value) || *value > kMostCascadeStages) {
    throw InputError(fmt::format("{} takes a whole number from 1 to {}", flag, kMostCascadeStages));
  }
  return static_cast<int>(*value);
}

Extra extra_option(const FitOptions& options, const std::string& flag, const char* fallback) {
  const std::string choice = chosen_option(options, flag, {"auto", "fit", "none"}, fallback);
  if (choice == "auto") return Extra::kAuto;
  return choice == "fit" ? Extra::kFit : Extra::kNone;
}

CascadeChoices choices_of(const FitOptions& options, bool of_session) {
  const CascadeChoices choices{stage_option(options, "--stages"),
                               stage_option(options, "--feedback-stage"),
                               extra_option(options, "--delay", "auto"),
                               extra_option(options, "--lead", of_session ? "auto" : "none")};
  if (choices.stages && choices.feedback_stage > choices.stages) {
    throw InputError("--feedback-stage cannot exceed --stages");
  }
  return choices;
}

void require_response(const CascadeData& data, const LeastSquares& best) {
  const std::vector<double> nothing = data.residuals_of_nothing();
  if (best.degrees_of_freedom() < 3) throw InputError("too few points to fit a cascade");
  if (dot(nothing, nothing) - best.squares <
      kLeastResponse * best.squares / best.degrees_of_freedom()) {
    throw InputError("the response is flat: nothing in it follows the light by more than noise");
  }
}

// In mV, model less data.
std::vector<double> misses_of(const CascadeData& data, const CascadeSweep& sweep,
                              const CascadeCandidate& best) {
  std::vector<double> misses(sweep.bins.size());
  data.respond(sweep, best.model, best.loss_per_s, misses);
  std::ranges::transform(misses, sweep.means_mv, misses.begin(), std::minus());
  if (data.free_baselines) sweep.centre(misses);
  return misses;
}

// Of one bin, from the differences between neighbours, which a smooth miss hardly adds to.
double noise_mv(const std::vector<double>& misses) {
  double squares = 0;
  for (std::size_t i = 1; i < misses.size(); ++i) squares += std::pow(misses[i] - misses[i - 1], 2);
  return std::sqrt(squares / (2 * static_cast<double>(misses.size())));
}

void add_sweep_residuals(const CascadeData& data, const CascadeCandidate& best, FitResult& result) {
  FitTable table{"residuals",
                 {"experiment", "sweep", "time_s", "response_mv", "fitted_mv", "residual_mv"}};
  for (const CascadeSweep& sweep : data.sweeps) {
    const std::vector<double> misses_mv = misses_of(data, sweep, best);
    for (std::size_t i = 0; i < sweep.bins.size(); ++i) {
      table.rows.push_back({sweep.experiment.value_or(NAN), sweep.number, sweep.bins[i].time_s,
                            sweep.means_mv[i], sweep.means_mv[i] + misses_mv[i], -misses_mv[i]});
    }
  }
  result.tables.push_back(std::move(table));
}

void warn_of_misses(const CascadeData& data, std::span<const double> shares, FitResult& result) {
  if (shares.empty()) return;
  const bool repeated = std::ranges::all_of(
      data.sweeps, [](const CascadeSweep& sweep) { return !sweep.deviations.empty(); });
  result.warnings.push_back(fmt::format(
      "the cascade does not describe {} of the {} responses: it misses by up to {:.2g}% of the "
      "peak (rms), which the errors count. Look in the residuals for slow adaptation, or sweeps "
      "too close together{}",
      shares.size(), data.sweeps.size(), 100 * std::ranges::max(shares),
      repeated ? ""
               : ". Without repeats, bump noise that is as smooth as the response looks the same"));
}

void add_sinusoid_residuals(const CascadeData& data, const CascadeModel& model,
                            const Assessment& fit, FitResult& result) {
  if (data.sinusoids.empty()) return;
  std::vector<GainAndPhase> points;
  std::vector<std::complex<double>> misses;
  std::size_t missed = 0;
  for (const auto& [point, error] : data.sinusoids) {
    const double miss = fit.systematic_rms(data.sweeps.size() + points.size()) * error;
    if (miss > kSinusoidTolerance * point.gain) ++missed;
    points.push_back(point);
    misses.push_back(
        std::log(model.transfer(point.mean_level, point.radians_per_s()) / point.phasor()));
  }
  FitTable table = gain_and_phase_residuals(points, misses);
  table.columns.emplace_back("mean_level");
  for (std::size_t i = 0; i < points.size(); ++i) table.rows[i].push_back(points[i].mean_level);
  if (!data.sweeps.empty()) table.name = "sinusoid_residuals";
  result.tables.push_back(std::move(table));
  if (missed == 0) return;
  result.warnings.push_back(fmt::format("the cascade does not describe {} of the {} sinusoids",
                                        missed, data.sinusoids.size()));
}

// Marimont's eq. 2, from the measured peaks of the flashes and not from the fit.
void add_sensitivities(const CascadeData& data, const CascadeCandidate& best, FitResult& result) {
  FitTable table{"sensitivity",
                 {"mean_level", "amplitude", "time_to_peak_ms", "peak_mv", "mv_per_level_s"}};
  std::vector<double> log_times;
  std::vector<double> log_sensitivities;
  for (const CascadeSweep& sweep : data.sweeps) {
    const Trace& trace = sweep.trace;
    if (trace.changes.size() != 2 || trace.changes[1].level != trace.adapted_level) continue;
    const std::optional<Peak> peak = peak_of(trace);
    if (!peak ||
        std::abs(peak->value) < kLeastPeakOverNoise * noise_mv(misses_of(data, sweep, best)))
      continue;
    const double width_s = trace.changes[1].time_s - trace.changes[0].time_s;
    const double time_s = peak->time_s - trace.changes[0].time_s - width_s / 2;
    if (time_s < 2 * width_s) continue;
    const double amplitude = trace.changes[0].level - trace.adapted_level;
    const double sensitivity = std::abs(peak->value / (amplitude * width_s));
    table.rows.push_back({trace.adapted_level, amplitude, 1000 * time_s, peak->value, sensitivity});
    log_times.push_back(std::log(time_s));
    log_sensitivities.push_back(std::log(sensitivity));
  }
  if (table.rows.empty()) return;
  result.tables.push_back(std::move(table));
  if (log_times.size() < 3 || never_changes(log_times)) return;
  result.estimates.push_back(Assessment(fit_straight_line(log_times, log_sensitivities))
                                 .estimate("sensitivity_slope", "", 1));
}

void add_estimates(const CascadeData& data, const CascadeChoices& choices,
                   const CascadeRivals& rivals, FitResult& result) {
  const CascadeCandidate& best = rivals.best();
  const auto add = [&](const char* name, const char* unit, CascadeParameter parameter,
                       double scale) {
    const Estimate found = rivals.estimate(parameter);
    result.estimates.push_back(
        {name, unit, scale * found.value, std::abs(scale) * *found.se, found.degrees_of_freedom});
  };
  result.estimates = {{"stages", "", static_cast<double>(best.model.stages)},
                      {"feedback_stage", "", static_cast<double>(best.model.feedback_stage)}};
  add("tau", "ms", kLogTau, 1000);
  add("feedback", "mv", kLogFeedback, 1);
  add("sensitivity", "mv", kLogSensitivity, 1);
  result.labels["model"] = best.extras.lead ? "cascade and lead network" : "cascade";
  if (best.extras.lead) {
    add("sag", "per_s", kSag, 1);
    add("recovery", "per_s", kRecovery, 1);
  }
  if (choices.delay != Extra::kNone) {
    add("delay", "ms", kDelay, 1000);
    result.labels["delay"] = best.extras.delay ? "fitted" : "none found";
  }
  if (data.loss) {
    add("run_down", "log_per_min", kLoss, -60 / std::numbers::ln10);
  } else if (data.free_baselines && !data.sweeps.empty()) {
    result.labels["run_down"] = "so few repeats cannot show it";
  }
}

FitResult fit_cascade(CascadeData data, const FitOptions& options) {
  const CascadeChoices choices = choices_of(options, data.free_baselines);
  const CascadeCandidate first = first_cascade(data, choices);
  require_response(data, first.fit);
  // The noise shows in the residuals of a good fit, and then gives a better one.
  std::vector<CascadeCandidate> ranked = search_cascades(data, choices, first, data.sweeps.empty());
  std::vector<double> misses;
  for (int round = 0; round < 2 && !data.sweeps.empty(); ++round) {
    const CascadeCandidate before = ranked.front();
    misses = learn_noise(data, before);
    ranked = search_cascades(data, choices, before, true);
    // A miss may have been the fault of the fit before.
    if (misses.empty()) break;
  }
  const CascadeRivals rivals(data, choices, std::move(ranked));
  const CascadeCandidate& best = rivals.best();
  FitResult result;
  add_estimates(data, choices, rivals, result);
  if (!data.sweeps.empty()) add_sweep_residuals(data, best, result);
  warn_of_misses(data, misses, result);
  add_sinusoid_residuals(data, best.model, best.assess(data), result);
  result.tables.push_back(rivals.table());
  if (std::optional<std::string> doubt = rivals.warning()) {
    result.warnings.push_back(std::move(*doubt));
  }
  add_sensitivities(data, best, result);
  if (!differs_from_zero(result.at("feedback_mv"), 0.05)) {
    result.warnings.emplace_back(
        "the responses are too nearly linear to show the feedback. Add brighter stimuli");
  }
  if (best.model.stages == kMostCascadeStages && !options.contains("--stages")) {
    result.warnings.push_back(
        fmt::format("the search ends at {} stages, and more might fit better", kMostCascadeStages));
  }
  if (data.unit != "mV") {
    result.warnings.push_back(
        fmt::format("the response is in {0}, so what is named mv is in {0}", data.unit));
  }
  return result;
}

}  // namespace

namespace display {
FitPresentation present_cascade_fit();
}

FitKind cascade_fit() {
  return {
      "cascade",
      "The Fuortes-Hodgkin cascade, from all flashes, steps and sinusoids at once",
      {{"--stages", "this many stages, in place of a search"},
       {"--feedback-stage", "this feedback stage, in place of a search"},
       {"--delay", "a dead time: auto (kept if the responses show one), fit, or none"},
       {"--lead", "a lead network after it: auto (as for sessions), fit, or none (as for tables)"}},
      [](const NumberTable& table, const FitOptions& options) {
        return fit_cascade(cascade_data(table), options);
      },
      [](AnalysedSession& session, const std::vector<int>& experiments, const FitOptions& options) {
        return fit_cascade(cascade_data(session, experiments), options);
      },
      display::present_cascade_fit};
}

}  // namespace photorig
