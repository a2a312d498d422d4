// A flash of equal photons from each LED, up the spectrum and down again.
#include <fmt/format.h>

#include <algorithm>
#include <sstream>

#include "host/methods/led_scan/led_scan_analysis.h"
#include "host/methods/models/models.h"
#include "host/methods/presentation.h"
#include "host/methods/shared/flashes/flash_plan.h"
#include "protocols/errors.h"

namespace photorig {
namespace {

constexpr std::size_t kFewestLeds = 3;
// No pigment is so narrow that it could hide between scouts this far apart.
constexpr double kScoutSpacingNm = 100;

std::vector<LightSpec> named_leds(const Settings& settings, const Rig& rig) {
  std::string names = settings.text("leds");
  std::ranges::replace(names, ',', ' ');
  std::istringstream words(names);
  std::vector<LightSpec> leds;
  for (std::string name; words >> name;) {
    try {
      if (std::ranges::count(leds, name, &LightSpec::name) == 0)
        leds.push_back(rig.light_named(name));
      if (!can_scan_with(leds.back()))
        throw InputError(
            fmt::format("{} must be driven by the board, and have photons_per_cm2_s", name));
    } catch (const InputError& error) {
      settings.refuse({"leds"}, fmt::format("leds: {}", error.what()));
    }
  }
  return leds;
}

// An LED that gives a background gives no flash.
std::vector<LightSpec> scanned_leds(const Settings& settings, const Rig& rig) {
  std::vector<LightSpec> leds = named_leds(settings, rig);
  const std::vector<std::string> backgrounds = settings.names_in("backgrounds");
  for (const LightSpec& led : rig.leds) {
    const bool steady = std::ranges::count(backgrounds, led.name) > 0 &&
                        settings.number("backgrounds." + led.name) > 0;
    if (!settings.has("leds") && can_scan_with(led) && !steady) leds.push_back(led);
  }
  if (leds.size() < kFewestLeds) {
    settings.refuse(
        {"leds", "backgrounds", "protocol"},
        fmt::format("led-scan needs {} LEDs to flash, and has {}", kFewestLeds, leds.size()));
  }
  std::ranges::stable_sort(leds, {}, &LightSpec::wavelength_nm);
  return leds;
}

// The experiment's level is that of the strongest LED.
std::unique_ptr<Plan> plan(const Settings& settings, const Apparatus& apparatus) {
  FlashDesign design{.lights = scanned_leds(settings, apparatus.rig)};
  const double strongest =
      *std::ranges::max(design.lights, {}, &LightSpec::photons_per_cm2_s).photons_per_cm2_s;
  for (std::size_t i = 0; i < design.lights.size(); ++i) {
    const LightSpec& led = design.lights[i];
    design.tests.push_back({i, strongest / *led.photons_per_cm2_s});
    if (i == 0 || led.wavelength_nm - design.lights[design.scouts.back().light].wavelength_nm >=
                      kScoutSpacingNm)
      design.scouts.push_back(design.tests.back());
  }
  design.survey = design.tests;
  return std::make_unique<FlashPlan>(settings, apparatus, std::move(design));
}

std::string lacks(const Rig& rig) {
  if (rig.leds.size() < kFewestLeds) return "an array of three or more LEDs, [leds.NAME]";
  const bool enough = std::ranges::count_if(rig.leds, can_scan_with) >= std::ptrdiff_t{kFewestLeds};
  return enough ? "" : "three LEDs that the board drives, and whose photons_per_cm2_s are known";
}

}  // namespace

namespace display {
Presentation present_led_scan();
}

Method led_scan_method() {
  return {.protocol = "led-scan",
          .summary = "Measures spectral sensitivity with LEDs at equal photons",
          .fields = flash_fields(
              {Field::text("leds", "The LEDs to scan, by their names, if not all")}, 0.05,
              "It ends at this relative error of the larger sensitivities", true),
          .check = check_flash_keys,
          .plan = plan,
          .analysis = [](AnalysisSetup setup) -> std::unique_ptr<Analysis> {
            return std::make_unique<LedScanAnalysis>(std::move(setup));
          },
          .could_play = could_play_compared_flash,
          .fits = {pigment_fit},
          .present = display::present_led_scan,
          .lacks = lacks,
          .shares_facts = true};
}

}  // namespace photorig
