// A cell's V-log I curve, from flashes that rise by a quarter of a log unit.
#include <set>

#include "host/methods/models/models.h"
#include "host/methods/shared/flashes/flash_analysis.h"
#include "host/methods/shared/flashes/flash_plan.h"
#include "host/methods/shared/flashes/flash_presentation.h"

namespace photorig {
namespace {

constexpr std::size_t kFewestLevels = 5;
constexpr std::size_t kMostLevels = 40;

void check(const Settings& settings) {
  check_flash_keys(settings);
  if (!settings.has("levels")) return;
  const std::vector<double> levels = settings.numbers("levels");
  const std::set different(levels.begin(), levels.end());
  if (different.size() < kFewestLevels || different.size() > kMostLevels)
    settings.refuse({"levels"}, "levels needs from 5 to 40 different levels");
  if (*different.rbegin() > settings.number("brightest_level"))
    settings.refuse({"levels"}, "levels cannot exceed brightest_level");
}

std::unique_ptr<Plan> plan(const Settings& settings, const Apparatus& apparatus) {
  return std::make_unique<FlashPlan>(
      settings, apparatus, FlashDesign{.lights = {apparatus.rig.light}, .scouts = FlashTargets(1)});
}

}  // namespace

Method intensity_series_method() {
  return {.protocol = "intensity-series",
          .summary = "Measures the response against the light, by which later methods read theirs",
          .fields = flash_fields(
              {Field::numbers("levels", 1e-9, 1, "The flashes' levels, if not found for the cell")},
              0.035, "It ends at this relative error of a ratio that is read off the curve", false),
          .check = check,
          .plan = plan,
          .analysis = [](AnalysisSetup setup) -> std::unique_ptr<Analysis> {
            return std::make_unique<FlashAnalysis>(std::move(setup));
          },
          .could_play = could_play_compared_flash,
          .fits = {intensity_fit},
          .present = display::flash_presentation,
          .lacks = lacks_timed_light,
          .shares_facts = true};
}

}  // namespace photorig
