// Equal flashes through a polariser that turns.
#include <fmt/format.h>

#include <algorithm>
#include <numbers>

#include "host/methods/models/polarisation/polarisation_fit.h"
#include "host/methods/shared/flashes/flash_plan.h"
#include "protocols/errors.h"

namespace photorig {
namespace {

constexpr const char* kAxis = "polariser";

const TableSpec kPolarisationTable = axis_table("polarisation", kAxis);

// A whole turn where the stage allows it and no person must make it, since a beam that wobbles
// then cancels.
std::vector<double> angles_for(const Settings& settings, const AxisSpec& axis) {
  if (settings.has("angles_deg")) return settings.numbers("angles_deg");
  const bool whole = axis.max_deg - axis.min_deg >= 340 && axis.device.driver != "manual";
  const double step_deg = whole ? 20 : (axis.device.driver == "manual" ? 22.5 : 15);
  const double span_deg = (whole ? 360 : 180) - step_deg;
  if (axis.max_deg - axis.min_deg < span_deg) {
    settings.refuse(
        {"protocol"},
        fmt::format("polarisation needs a polariser that turns through {:g} degrees, but "
                    "the rig's goes from {:g} to {:g}",
                    span_deg, axis.min_deg, axis.max_deg));
  }
  const double first_deg = std::clamp(0.0, axis.min_deg, axis.max_deg - span_deg);
  std::vector<double> angles(static_cast<std::size_t>(span_deg / step_deg) + 1);
  for (std::size_t i = 0; i < angles.size(); ++i)
    angles[i] = first_deg + step_deg * static_cast<double>(i);
  return angles;
}

// Those nearest to four axes that are evenly apart. The best of them is near the cell's best.
FlashTargets survey_of(const FlashTargets& tests) {
  FlashTargets survey;
  for (const double turned_deg : {0, 45, 90, 135}) {
    survey.push_back(std::ranges::min(tests, {}, [&](const FlashTarget& each) {
      return std::abs(std::remainder(*each.degrees - *tests[0].degrees - turned_deg, 180));
    }));
  }
  return survey;
}

void check(const Settings& settings) {
  check_angles(settings);
  if (settings.has("polariser_deg"))
    settings.refuse(
        {"polariser_deg"},
        "this experiment turns the polariser. Give angles_deg in place of polariser_deg");
  if (!settings.has("angles_deg")) return;
  try {
    require_half_turn(settings.numbers("angles_deg"));
  } catch (const InputError& error) {
    settings.refuse({"angles_deg"}, fmt::format("angles_deg: {}", error.what()));
  }
}

std::unique_ptr<Plan> plan(const Settings& settings, const Apparatus& apparatus) {
  const Rig& rig = apparatus.rig;
  const FlashTargets tests =
      targets_at(angles_for(settings, rig.axis_named(kAxis)), kAxis, settings, rig, "angles_deg");
  const FlashTargets survey = survey_of(tests);
  return std::make_unique<FlashPlan>(settings, apparatus,
                                     FlashDesign{.lights = {rig.light},
                                                 .axis = kAxis,
                                                 .scouts = {survey[0]},
                                                 .last_resort = {survey[2]},
                                                 .survey = survey,
                                                 .tests = tests});
}

class PolarisationAnalysis final : public AxisAnalysis {
 public:
  explicit PolarisationAnalysis(AnalysisSetup its_setup)
      : AxisAnalysis(std::move(its_setup), kAxis, kPolarisationTable) {}

  AxisFit fit() const override {
    const Settings& settings = setup().experiment.settings;
    AxisFit found = fit_polarisation(tuning(), settings.number("polariser_degree"));
    if (!settings.has("beam_polarisation")) {
      found.result.labels["note_beam"] =
          "the light is taken to be unpolarised ahead of the polariser. Measure that once, and set "
          "beam_polarisation";
    }
    return found;
  }

 private:
  double light_of(const RecordedFlash& flash) const override {
    const Settings& settings = setup().experiment.settings;
    const double turned_rad =
        (place_of(flash) - settings.number("beam_angle_deg")) * std::numbers::pi / 180;
    return flash.played.level *
           (1 + settings.number("beam_polarisation") * std::cos(2 * turned_rad));
  }
};

Presentation present() {
  Presentation its = display::flash_presentation();
  its.figures = [](const display::Measured& measured, std::span<const display::FitOutcome> fits) {
    return display::axis_figures(polarisation_words(), measured, fits);
  };
  its.tables = {{kPolarisationTable.name, "Sensitivity at each angle"}};
  its.brief = [](const display::Measured& measured) {
    return display::axis_brief(polarisation_words(), measured);
  };
  return its;
}

}  // namespace

Method polarisation_method() {
  return {.protocol = "polarisation",
          .summary = "Measures polarisation sensitivity and its angle",
          .fields = flash_fields(
              {Field::numbers("angles_deg", -360, 360, "The polariser's angles, if not all round"),
               Field::number("polariser_degree", 0.1, 1,
                             "The degree of polarisation that the polariser gives")
                   .otherwise(1),
               Field::number("beam_polarisation", 0, 0.9,
                             "The light's degree of polarisation ahead of the polariser")
                   .otherwise(0),
               Field::number("beam_angle_deg", -360, 360, "Where the polariser then passes most")
                   .otherwise(0)},
              0.03, "It ends at this relative error of the polarisation sensitivity", true),
          .check = check,
          .plan = plan,
          .analysis = [](AnalysisSetup setup) -> std::unique_ptr<Analysis> {
            return std::make_unique<PolarisationAnalysis>(std::move(setup));
          },
          .could_play = could_play_compared_flash,
          .fits = {polarisation_fit},
          .present = present,
          .lacks = [](const Rig& rig) -> std::string {
            return has_axis(rig, kAxis) ? lacks_timed_light(rig) : "a polariser, [axes.polariser]";
          },
          .shares_facts = true};
}

}  // namespace photorig
