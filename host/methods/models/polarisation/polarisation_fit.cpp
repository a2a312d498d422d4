#include "host/methods/models/polarisation/polarisation_fit.h"

#include <fmt/format.h>
#include <gsl/gsl_cdf.h>

#include <algorithm>
#include <numbers>

#include "host/methods/shared/dynamics/dynamics_input.h"
#include "protocols/errors.h"

namespace photorig {
namespace {

constexpr double kRadiansPerDeg = std::numbers::pi / 180;
// That noise alone gives an insensitive cell an angle.
constexpr double kAngleChance = 0.001;
// With a wider gap among the angles, the best or the worst may lie unseen in it.
constexpr double kWidestGapDeg = 61;

// The cosine's and the sine's share are about a reference angle.
enum PolarisedParameter : std::size_t { kMean, kAlong, kAcross };

TuningModel about(double reference_deg) {
  return [=](std::span<const double> p, const FlashPoint& flash) {
    const double doubled = 2 * kRadiansPerDeg * (flash.place - reference_deg);
    return p[kMean] * (1 + p[kAlong] * std::cos(doubled) + p[kAcross] * std::sin(doubled));
  };
}

double best_deg(const TuningFit& fit, double reference_deg) {
  return reference_deg +
         std::atan2(fit.parameters[kAcross], fit.parameters[kAlong]) / 2 / kRadiansPerDeg;
}

double as_axis(double degrees) { return degrees - 180 * std::floor(degrees / 180); }

double ratio_of(double modulation) { return (1 + modulation) / (1 - modulation); }

FitResult from_table(const NumberTable& table, const FitOptions& options) {
  const double degree = positive_option(options, "--degree").value_or(1);
  if (degree > 1) throw InputError("--degree is a share, and cannot exceed 1");
  return fit_polarisation(tuning_of_table(table, {"polariser_deg", "angle_deg", "angle"}, options),
                          degree)
      .result;
}

FitPresentation present() {
  FitPresentation its{.figures = {display::axis_fit_figure(polarisation_words())},
                      .headlines = {"ps", "ps_lower_bound", "phi_max_deg"},
                      .ratios = {"ps"},
                      .axes = {"phi_max_deg"}};
  its.layout.usual_headers.push_back({"polariser_deg", "sensitivity"});
  return its;
}

}  // namespace

void require_half_turn(std::vector<double> angles_deg) {
  for (double& each : angles_deg) each = as_axis(each);
  require_distinct(angles_deg, 4, "angles within a half turn");
  std::ranges::sort(angles_deg);
  angles_deg.push_back(angles_deg.front() + 180);
  for (std::size_t i = 1; i < angles_deg.size(); ++i) {
    if (angles_deg[i] - angles_deg[i - 1] <= kWidestGapDeg) continue;
    throw InputError(
        fmt::format("too few angles: they must go round a half turn, and there is none between "
                    "{:g} and {:g} degrees",
                    angles_deg[i - 1], angles_deg[i]));
  }
}

AxisFit fit_polarisation(const Tuning& tuning, double degree) {
  std::vector<double> angles_deg(tuning.settings().size());
  std::ranges::transform(tuning.settings(), angles_deg.begin(), &TunedSetting::place);
  require_half_turn(std::move(angles_deg));
  // Turned to the best angle, one parameter is the modulation and the other that angle's error.
  const TuningFit rough = tuning.fit(about(0), {0.6, 0, 0});
  const double reference_deg = best_deg(rough, 0);
  const TuningModel model = about(reference_deg);
  const TuningFit fit =
      tuning.fit(model, {rough.parameters[kMean],
                         std::hypot(rough.parameters[kAlong], rough.parameters[kAcross]), 0});
  const double t = gsl_cdf_tdist_Pinv(0.975, fit.freedom);
  if (!(fit.parameters[kMean] > t * fit.own_se[kMean]))
    throw InputError("the responses do not stand clear of their noise");

  const double seen = std::hypot(fit.parameters[kAlong], fit.parameters[kAcross]);
  const double noise = std::hypot(fit.own_se[kAlong], fit.own_se[kAcross]);
  const bool sensitive =
      seen * seen > noise * noise * gsl_cdf_fdist_Qinv(kAngleChance, 2, fit.freedom) && seen > 1e-6;
  // Noise gives any cell some modulation, and adds its variance to the square of a true one.
  const double modulation =
      (sensitive ? seen : std::sqrt(std::max(seen * seen - noise * noise, 0.0))) / degree;
  const double se = fit.se(kAlong) / degree;

  AxisFit found{.peak = fit.parameters[kMean] * (1 + seen)};
  FitResult& result = found.result;
  if (tuning.saturated() || modulation + t * se >= 1) {
    result.estimates.push_back(
        {"ps_lower_bound", "", ratio_of(std::max(std::min(modulation, 1.0) - t * se - 1e-6, 0.0))});
    result.labels["ps_lower_bound_is"] = "a bound";
    result.warnings.emplace_back(
        tuning.saturated()
            ? "the largest responses are beyond the intensity curve's top, so the polarisation "
              "sensitivity is only a lower bound. Dim the flashes"
            : "the least sensitivity cannot be told from none, so the polarisation sensitivity is "
              "only a lower bound. Brighten the flashes, or add repeats");
  } else {
    found.relative_se = 2 * se / (1 - modulation * modulation);
    found.own_relative_se = 2 * fit.own_se[kAlong] / degree / (1 - modulation * modulation);
    result.estimates.push_back(
        {"ps", "", ratio_of(modulation), ratio_of(modulation) * found.relative_se, fit.freedom});
  }
  if (sensitive) {
    result.estimates.push_back({"phi_max", "deg", as_axis(best_deg(fit, reference_deg) + 1e-9),
                                fit.se(kAcross) / seen / 2 / kRadiansPerDeg, fit.freedom});
  } else {
    result.labels["note_angle"] = "no angle is given, since none stands out from the noise";
  }
  if (const std::optional<double> rms = tuning.misfit(model, fit); rms && !tuning.saturated()) {
    result.warnings.push_back(fmt::format(
        "the sensitivities miss a squared cosine by {:.0f}% of the largest (rms). The beam may "
        "wobble as the polariser turns, or the cell may have more than one input",
        100 * *rms));
  }
  result.tables = tuning_tables(tuning, model, fit, found.peak, polarisation_words().column);
  return found;
}

display::AxisWords polarisation_words() {
  return {"polarisation", "polariser_deg", "Polarisation", "Polariser (°)"};
}

FitKind polarisation_fit() {
  std::map<std::string, std::string> options = curve_options();
  options["--degree"] = "for a table: the light's degree of polarisation, if not 1";
  return {
      "polarisation",
      "Polarisation sensitivity, and the angle at which the cell is most sensitive",
      std::move(options),
      from_table,
      [](AnalysedSession& session, const std::vector<int>& experiments, const FitOptions& given) {
        return fit_axis_session(session, experiments, "polarisation", given);
      },
      present};
}

}  // namespace photorig
