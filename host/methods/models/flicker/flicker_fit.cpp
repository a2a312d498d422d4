// One curve's corner and fusion frequencies as a fit, so that cells can be compared and pooled.
#include "host/methods/models/flicker/flicker_fit.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <set>
#include <tuple>

#include "host/methods/shared/dynamics/dynamics_input.h"
#include "host/methods/shared/dynamics/dynamics_presentation.h"
#include "protocols/errors.h"

namespace photorig {
namespace {

// Of the fusion criterion.
constexpr double kLargestUnknownPickUp = 0.25;

// What a table does not give is 0.
struct FlickerStimulus {
  double mean_level = 0;
  double modulation = 0;
  double experiment = 0;

  auto operator<=>(const FlickerStimulus&) const = default;
};
using FlickerCurves = std::map<FlickerStimulus, FlickerCurve>;

// At the brightest level, the one with the most frequencies; of those the deepest and the latest.
FlickerCurves::value_type chosen(FlickerCurves curves, const FitOptions& options) {
  std::set<double> levels;
  for (const auto& [stimulus, curve] : curves) levels.insert(stimulus.mean_level);
  const double level = positive_option(options, "--level").value_or(*levels.rbegin());
  std::erase_if(curves, [&](const auto& each) {
    return std::abs(each.first.mean_level - level) > 1e-6 * std::abs(level);
  });
  if (curves.empty()) {
    throw InputError(
        fmt::format("--level is {}, but the mean levels are {}", level, fmt::join(levels, ", ")));
  }
  return *std::ranges::max_element(curves, {}, [](const auto& each) {
    return std::tuple(each.second.points.size(), each.first.modulation, each.first.experiment);
  });
}

FitTable residuals_of(std::vector<MeasuredGain> points, const SmoothGain& curve) {
  std::ranges::stable_sort(points, {}, &MeasuredGain::frequency_hz);
  FitTable table{"residuals", {"frequency_hz", "gain", "gain_se", "fitted_gain", "residual_gain"}};
  for (const MeasuredGain& point : points) {
    const double fitted = std::exp(curve.log_gain(std::log(point.frequency_hz)));
    table.rows.push_back({point.frequency_hz, point.gain, point.se > 0 ? point.se : NAN, fitted,
                          point.gain - fitted});
  }
  return table;
}

FitResult fit_flicker(FlickerCurves curves, const FitOptions& options) {
  auto [stimulus, curve] = chosen(std::move(curves), options);
  if (const auto asked = positive_option(options, "--fusion-criterion"))
    curve.fusion_criterion = asked;
  const FlickerLimits found = flicker_limits(curve);
  const FlickerLimit& corner = found.limits[0];
  const FlickerLimit& fusion = found.limits[2];
  if (std::ranges::none_of(
          found.limits, [](const FlickerLimit& each) { return each.frequency_hz.has_value(); })) {
    throw InputError(corner.reason() == fusion.reason()
                         ? fmt::format("no corner or fusion frequency: {}", corner.reason())
                         : fmt::format("no corner frequency ({}), and no fusion frequency ({})",
                                       corner.reason(), fusion.reason()));
  }
  FitResult result;
  std::vector<std::string> criteria;
  for (const FlickerLimit& limit : found.limits) {
    const std::string name(limit.measure);
    if (limit.frequency_hz) {
      result.estimates.push_back({name, "hz", *limit.frequency_hz, limit.se_hz});
    } else {
      result.labels["note_" + name] = fmt::format("no {}_hz; {}", name, limit.reason());
    }
    if (limit.above_hz) result.estimates.push_back({name + "_above", "hz", *limit.above_hz});
    if (limit.below_hz) result.estimates.push_back({name + "_below", "hz", *limit.below_hz});
    result.labels[name + "_criterion"] = limit.criterion;
  }
  result.labels["note"] =
      fmt::format("the corner is at {}, and fusion at {}", corner.criterion, fusion.criterion);
  for (const FlickerLimit& limit : std::span(found.limits).subspan(2)) {
    if (limit.response)
      result.estimates.push_back({fmt::format("{}_response", limit.measure), "", *limit.response});
  }
  if (stimulus.mean_level > 0) result.estimates.push_back({"mean_level", "", stimulus.mean_level});
  if (stimulus.modulation > 0) result.estimates.push_back({"modulation", "", stimulus.modulation});
  if (!curve.unit.empty()) result.labels["unit"] = curve.unit;
  if (fusion.frequency_hz && found.open_to_pick_up > kLargestUnknownPickUp) {
    result.warnings.push_back(fmt::format(
        "the light's pick-up was not measured, and may be {:.0f}% of the fusion criterion. That is "
        "counted in the error. Set artefact_sweeps, or add higher frequencies",
        100 * found.open_to_pick_up));
  }
  if (std::ranges::none_of(curve.points, [](const MeasuredGain& point) { return point.se > 0; })) {
    result.warnings.emplace_back(
        "without gain_se, the errors come from the gains' scatter about a smooth curve, and are "
        "rough");
  }
  result.tables.push_back(residuals_of(std::move(curve.points), *found.curve));
  return result;
}

FitResult from_table(const NumberTable& table, const FitOptions& options) {
  const std::vector<double>& frequencies_hz = required_column(table, {"frequency_hz", "freq_hz"});
  const std::vector<double>& gains = required_column(table, {"gain"});
  const auto cell = [&](std::string_view key, std::size_t row) {
    const std::optional<std::size_t> column = table.find({key});
    const double value = column ? table.numbers(*column)[row] : 0;
    if (value < 0) table.refuse(row, fmt::format("{} cannot be below 0", key));
    return std::isnan(value) ? 0 : value;
  };
  FlickerCurves curves;
  for (std::size_t row = 0; row < gains.size(); ++row) {
    if (frequencies_hz[row] <= 0) table.refuse(row, "frequency_hz must be above 0");
    if (gains[row] <= 0) table.refuse(row, "gain must be above 0: a ratio, not decibels");
    const FlickerStimulus stimulus{cell("mean_level", row), cell("modulation", row),
                                   cell("experiment", row)};
    FlickerCurve& curve = curves[stimulus];
    if (stimulus.mean_level * stimulus.modulation > 0)
      curve.amplitude = stimulus.mean_level * stimulus.modulation;
    curve.points.push_back({frequencies_hz[row], gains[row], cell("gain_se", row)});
    if (const double cycles = cell("n", row); cycles > 0) curve.points.back().cycles = cycles;
  }
  if (curves.empty()) throw InputError(fmt::format("{}: the table has no rows", table.name));
  return fit_flicker(std::move(curves), options);
}

FitResult from_session(AnalysedSession& session, const std::vector<int>& experiments,
                       const FitOptions& options) {
  FlickerCurves curves;
  for (const ExperimentSummary& experiment : session.summary().experiments) {
    if (experiment.protocol != "sine" || std::ranges::count(experiments, experiment.number) == 0)
      continue;
    const std::unique_ptr<Analysis> analysis = session.analyse(experiment.number);
    for (const ResultRow& row : result_rows(*analysis, kBodeTable)) {
      if (!row.has("gain") || !row.has("gain_se")) continue;
      const Condition& condition =
          analysis->setup().condition(static_cast<int>(row.number("condition")));
      const auto [curve, is_new] =
          curves.try_emplace({condition.at("mean_level"), condition.at("modulation"),
                              static_cast<double>(experiment.number)},
                             flicker_curve(analysis->setup(), condition));
      curve->second.points.push_back(
          {row.number("frequency_hz"), row.number("gain"), row.number("gain_se"), row.number("n")});
    }
  }
  if (curves.empty())
    throw InputError("fit flicker needs a sine experiment with 2 cycles or more of each frequency");
  return fit_flicker(std::move(curves), options);
}

FitPresentation present() {
  FitPresentation its;
  its.figures = {display::gain_figure()};
  its.figures[0].panels[0].error = "gain_se";
  its.layout.usual_headers = {{"frequency_hz", "gain"}, {"frequency_hz", "gain", "gain_se"}};
  its.headlines = {"corner_hz", "fusion_hz"};
  return its;
}

}  // namespace

FlickerCurve flicker_curve(const AnalysisSetup& setup, const Condition& condition) {
  return {.amplitude = condition.at("amplitude"),
          .unit = setup.apparatus.channel(kResponseChannel).unit,
          .has_blanks = condition.find("blank_condition").has_value(),
          .fusion_criterion = setup.experiment.settings.optional_number("fusion_criterion")};
}

FitKind flicker_fit() {
  return {
      "flicker",
      "Corner and fusion frequencies, from the gains of sinusoids",
      {{"--level", "the mean level to use, if not the brightest"},
       {"--fusion-criterion", "the response's amplitude at fusion, if not a tenth of the largest"}},
      from_table,
      from_session,
      present};
}

}  // namespace photorig
