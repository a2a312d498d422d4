#include "host/methods/models/angular/angular_fit.h"

#include <fmt/format.h>
#include <gsl/gsl_cdf.h>

#include <algorithm>
#include <numbers>

#include "host/methods/shared/dynamics/dynamics_input.h"
#include "protocols/errors.h"

namespace photorig {
namespace {

using std::numbers::ln2;

// The sensitivity must be seen to fall below this share on both sides.
constexpr double kFlankShare = 0.7;
// A wider source, over the measured width, is no longer a small correction.
constexpr double kLargestSourceShare = 0.8;

enum FieldParameter : std::size_t { kHeight, kAxis, kLogWidth };

// The axis counts in widths of `rough` from its axis, which keeps it of order 1.
ReceptiveField field_of(std::span<const double> p, const ReceptiveField& rough) {
  return {p[kHeight] * rough.peak, rough.axis_deg + p[kAxis] * rough.width_deg,
          rough.width_deg * std::exp(p[kLogWidth])};
}

double sensitivity_at(const ReceptiveField& field, double degrees) {
  return field.peak *
         std::exp(-4 * ln2 * std::pow((degrees - field.axis_deg) / field.width_deg, 2));
}

void require_flanks(const ReceptiveField& field, std::span<const double> angles_deg) {
  const auto [least, most] = std::ranges::minmax(angles_deg);
  const auto is_flank = [&](double degrees) {
    return sensitivity_at(field, degrees) < kFlankShare * field.peak;
  };
  if (!(field.axis_deg > least && field.axis_deg < most && is_flank(least) && is_flank(most))) {
    throw InputError(fmt::format(
        "between {:g} and {:g} degrees the sensitivity is not seen to fall on both sides of its "
        "top. Aim the light at the cell, or widen the angles",
        least, most));
  }
  const auto is_inside = [&](double degrees) {
    return std::abs(degrees - field.axis_deg) < field.width_deg;
  };
  if (std::ranges::count_if(angles_deg, is_inside) < 3)
    throw InputError("fewer than three angles lie within the cell's field. Set them closer");
}

FitResult from_table(const NumberTable& table, const FitOptions& options) {
  return fit_angular(tuning_of_table(table, {"angle_deg", "angle"}, options),
                     positive_option(options, "--source-deg").value_or(0))
      .result;
}

FitPresentation present() {
  FitPresentation its{.figures = {display::axis_fit_figure(angular_words())},
                      .headlines = {"acceptance_angle_deg", "acceptance_angle_upper_bound_deg"}};
  its.layout.usual_headers.push_back({"angle_deg", "sensitivity"});
  return its;
}

}  // namespace

ReceptiveField rough_field(std::span<const double> angles_deg,
                           std::span<const double> sensitivities) {
  const auto best =
      static_cast<std::size_t>(std::ranges::max_element(sensitivities) - sensitivities.begin());
  ReceptiveField guess{sensitivities[best], angles_deg[best], HUGE_VAL};
  for (std::size_t i = 0; i < angles_deg.size(); ++i) {
    const double apart_deg = std::abs(angles_deg[i] - guess.axis_deg);
    if (apart_deg > 0 && sensitivities[i] < guess.peak / 2)
      guess.width_deg = std::min(guess.width_deg, 1.5 * apart_deg);
  }
  const auto [least, most] = std::ranges::minmax(angles_deg);
  guess.width_deg = std::min(guess.width_deg, std::max(most - least, 1e-3));
  const auto misses = [&](std::span<const double> p, std::span<double> out) {
    for (std::size_t i = 0; i < out.size(); ++i)
      out[i] = (sensitivity_at(field_of(p, guess), angles_deg[i]) - sensitivities[i]) / guess.peak;
  };
  const std::optional<LeastSquares> fit = plain_squares(misses, angles_deg.size(), {1, 0, 0});
  if (!fit) return guess;
  const ReceptiveField field = field_of(fit->parameters, guess);
  const bool sound = field.axis_deg >= least && field.axis_deg <= most && field.peak > 0 &&
                     field.peak < 3 * guess.peak && field.width_deg < 2 * (most - least);
  return sound ? field : guess;
}

AxisFit fit_angular(const Tuning& tuning, double source_deg) {
  std::vector<double> angles_deg;
  std::vector<double> sensitivities;
  for (const TunedSetting& each : tuning.settings()) {
    angles_deg.push_back(each.place);
    sensitivities.push_back(each.sensitivity);
  }
  require_distinct(angles_deg, 5, "angles");
  constexpr const char* kNoResponse = "the responses do not stand clear of their noise";
  if (!(std::ranges::max(sensitivities) > 0)) throw InputError(kNoResponse);
  const ReceptiveField rough = rough_field(angles_deg, sensitivities);
  const TuningModel model = [=](std::span<const double> p, const FlashPoint& flash) {
    return sensitivity_at(field_of(p, rough), flash.place);
  };
  const TuningFit fit = tuning.fit(model, {1, 0, 0});
  const ReceptiveField field = field_of(fit.parameters, rough);
  require_flanks(field, angles_deg);
  const double t = gsl_cdf_tdist_Pinv(0.975, fit.freedom);
  if (!(fit.parameters[kHeight] > 2 * t * fit.own_se[kHeight])) throw InputError(kNoResponse);
  if (source_deg > kLargestSourceShare * field.width_deg) {
    throw InputError(
        fmt::format("the source of {:g} degrees fills too much of the measured {:.2g} to show the "
                    "cell's own field",
                    source_deg, field.width_deg));
  }

  // A disc's variance adds to the field's.
  const double width_deg =
      std::sqrt(field.width_deg * field.width_deg - ln2 / 2 * source_deg * source_deg);
  const double widening = std::pow(field.width_deg / width_deg, 2);
  AxisFit found{.peak = field.peak,
                .relative_se = widening * fit.se(kLogWidth),
                .own_relative_se = widening * fit.own_se[kLogWidth]};
  FitResult& result = found.result;
  if (tuning.saturated()) {
    result.estimates.push_back(
        {"acceptance_angle_upper_bound", "deg", width_deg * (1 + t * found.relative_se)});
    result.labels["acceptance_angle_upper_bound_deg_is"] = "a bound";
    result.warnings.emplace_back(
        "the largest responses are beyond the intensity curve's top, so the acceptance angle is "
        "only "
        "an upper bound. Dim the flashes");
  } else {
    result.estimates.push_back(
        {"acceptance_angle", "deg", width_deg, width_deg * found.relative_se, fit.freedom});
  }
  result.estimates.push_back(
      {"optical_axis", "deg", field.axis_deg, rough.width_deg * fit.se(kAxis), fit.freedom});
  if (const std::optional<double> rms = tuning.misfit(model, fit); rms && !tuning.saturated()) {
    result.warnings.push_back(fmt::format(
        "the sensitivities miss a Gaussian by {:.0f}% of the largest (rms). The optics may be "
        "damaged, the cell coupled to another, or the eye moving",
        100 * *rms));
  }
  result.tables = tuning_tables(tuning, model, fit, found.peak, angular_words().column);
  return found;
}

display::AxisWords angular_words() {
  return {"angular", "angle_deg", "Angular sensitivity", "Angle of the light (°)"};
}

FitKind angular_fit() {
  std::map<std::string, std::string> options = curve_options();
  options["--source-deg"] = "for a table: the light's diameter, as the eye sees it";
  return {
      "angular",
      "The acceptance angle, from sensitivities at several angles of the light",
      std::move(options),
      from_table,
      [](AnalysedSession& session, const std::vector<int>& experiments, const FitOptions& given) {
        return fit_axis_session(session, experiments, "angular", given);
      },
      present};
}

}  // namespace photorig
