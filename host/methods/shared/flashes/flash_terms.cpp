#include "host/methods/shared/flashes/flash_terms.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

namespace photorig {

FlashStage stage_of(const Condition& condition) {
  const double number = condition.find("scan_stage").value_or(0);
  const bool known = number >= static_cast<double>(FlashStage::kSearch) &&
                     number <= static_cast<double>(FlashStage::kControl);
  return known ? static_cast<FlashStage>(std::lround(number)) : FlashStage::kSearch;
}

std::string backgrounds_of(const Settings& settings) {
  std::vector<std::string> lit;
  for (const std::string& name : settings.names_in("backgrounds")) {
    if (const double level = settings.number("backgrounds." + name); level > 0)
      lit.push_back(fmt::format("{} = {}", name, level));
  }
  std::ranges::sort(lit);
  return fmt::format("{}", fmt::join(lit, ", "));
}

std::string circumstances_of(const Settings& settings) {
  std::string text = backgrounds_of(settings);
  for (const char* key : {"flash_ms", "before_ms", "sweep_ms", "interval_s"})
    text += fmt::format(" {}", settings.optional_number(key).value_or(0));
  return text;
}

std::shared_ptr<const CurveFact> known_curve(const CellFacts& known, const Settings& settings,
                                             const Rig& rig) {
  if (!settings.resolved().contains("new_curve") || settings.flag("new_curve")) return nullptr;
  const std::string circumstances = circumstances_of(settings);
  return known.latest<CurveFact>(rig.response.name, [&](const CurveFact& each) {
    return each.circumstances == circumstances;
  });
}

Fields flash_fields(Fields own, double precision, const std::string& precision_help, bool tests) {
  if (tests) {
    own.insert(
        own.end(),
        {Field::number("level", 1e-9, 1, "The test flashes' level, if not found for the cell"),
         Field::flag("new_curve", false, "Measure an intensity curve even if the cell has one")});
  }
  own.insert(
      own.end(),
      {Field::number("precision", 1e-4, 1, precision_help).otherwise(precision),
       Field::integer("repeats", 1, 50, "The most rounds. Given without precision, all are played")
           .otherwise(tests ? 12 : static_cast<double>(kSeriesRounds)),
       Field::number("flash_ms", 0.1, 10000, "The flashes' length").otherwise(30),
       Field::number("before_ms", 10, 10000, "The baseline, recorded before each flash")
           .otherwise(50),
       Field::number("sweep_ms", 10, 30000,
                     "Recorded from the onset, if not as the response needs"),
       Field::number("interval_s", 0, 3600, "From flash to flash, if longer than the sweep"),
       Field::number("brightest_level", 1e-9, 1, "No flash is brighter").otherwise(1),
       Field::number("adapt_s", 0, 36000, "On backgrounds, before the first flash").otherwise(10),
       Field::number("spike_threshold", 1e-6, 1e6, "A sweep with a spike this large is left out")});
  return own;
}

void check_flash_keys(const Settings& settings) {
  if (settings.optional_number("sweep_ms").value_or(HUGE_VAL) <= settings.number("flash_ms")) {
    settings.refuse({"sweep_ms"}, "sweep_ms counts from the onset, and must exceed flash_ms");
  }
  if (settings.has("level") && settings.number("level") > settings.number("brightest_level"))
    settings.refuse({"level"}, "level cannot exceed brightest_level");
}

std::optional<double> wanted_precision(const Settings& settings) {
  if (settings.has("repeats") && !settings.has("precision")) return std::nullopt;
  return settings.number("precision");
}

std::string lacks_timed_light(const Rig& rig) {
  const auto is_timed = [](const LightSpec& light) { return light.device.on_board(); };
  return std::ranges::any_of(rig.lights(), is_timed) ? "" : "an LED that the board drives, [light]";
}

bool has_axis(const Rig& rig, std::string_view name) {
  return std::ranges::count(rig.axes, name, &AxisSpec::name) > 0;
}

bool could_play_compared_flash(const Sweep& sweep, const AnalysisSetup& setup) {
  const Epochs& parts = sweep.epochs;
  if (parts.size() != 3) return false;
  std::int64_t samples = 0;
  for (const Epoch& part : parts) {
    if (part.samples == 0) return false;
    samples += part.samples;
  }
  const std::optional<double> before_ms = setup.condition(sweep.condition).find("before_ms");
  return samples == sweep.samples && before_ms &&
         std::abs(*before_ms / 1000 * setup.apparatus.rate_hz - parts[0].samples) < 1;
}

}  // namespace photorig
