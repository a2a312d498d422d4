// Equal flashes from a light that a goniometer carries across the cell's field.
#include "host/methods/angular/angular_plan.h"
#include "host/methods/models/angular/angular_fit.h"

namespace photorig {
namespace {

const TableSpec kAngularTable = axis_table("angular", kGoniometer);

class AngularAnalysis final : public AxisAnalysis {
 public:
  explicit AngularAnalysis(AnalysisSetup its_setup)
      : AxisAnalysis(std::move(its_setup), kGoniometer, kAngularTable) {}

  AxisFit fit() const override {
    return fit_angular(tuning(), setup().experiment.settings.number("source_deg"));
  }

 private:
  // A Gaussian's width goes as the square root of what the curve says of its flanks.
  double share_of_curve_error() const override { return 0.4; }
};

Presentation present() {
  Presentation its = display::flash_presentation();
  its.figures = [](const display::Measured& measured, std::span<const display::FitOutcome> fits) {
    return display::axis_figures(angular_words(), measured, fits);
  };
  its.tables = {{kAngularTable.name, "Sensitivity at each angle"}};
  its.brief = [](const display::Measured& measured) {
    return display::axis_brief(angular_words(), measured);
  };
  return its;
}

}  // namespace

Method angular_method() {
  return {.protocol = "angular",
          .summary = "Measures the acceptance angle",
          .fields = flash_fields(
              {Field::numbers("angles_deg", -180, 180,
                              "The goniometer's angles, if not found for the cell"),
               Field::number("source_deg", 0, 90, "The light's diameter, as the eye sees it")
                   .otherwise(0)},
              0.015, "It ends at this relative error of the acceptance angle", true),
          .check = check_angles,
          .plan = make_angular_plan,
          .analysis = [](AnalysisSetup setup) -> std::unique_ptr<Analysis> {
            return std::make_unique<AngularAnalysis>(std::move(setup));
          },
          .could_play = could_play_compared_flash,
          .fits = {angular_fit},
          .present = present,
          .lacks = [](const Rig& rig) -> std::string {
            return has_axis(rig, kGoniometer) ? lacks_timed_light(rig)
                                              : "a goniometer, [axes.angle]";
          },
          .shares_facts = true};
}

}  // namespace photorig
