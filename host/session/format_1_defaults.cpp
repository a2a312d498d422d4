#include "host/session/format_1_defaults.h"

#include <initializer_list>
#include <string>

namespace photorig {
namespace {

using namespace std::string_literals;

SettingValues joined(std::initializer_list<SettingValues> parts) {
  SettingValues all;
  for (const SettingValues& part : parts) all.insert(part.begin(), part.end());
  return all;
}

}  // namespace

SettingValues format_1_rig_defaults() {
  return {{"sample_rate_hz", 5000.0},
          {"board.boot_wait_ms", 2000.0},
          {"board.range_v", 5.0},
          {"board.comparator", true},
          {"response.unit", "mV"s},
          {"response.gain", 30.0},
          {"response.offset_mv", -25.0},
          {"response.offset_na", 0.0},
          {"monitor.filtered", false},
          {"light.driver", "board"s},
          {"light.through_wedge", false},
          {"light.through_shutter", false},
          {"light.wavelength_nm", 520.0},
          {"light.max_level", 1.0},
          {"shutter.driver", "board"s},
          {"shutter.delay_ms", 5.0},
          {"wedge.driver", "none"s},
          {"wedge.steps_per_turn", 800.0},
          {"wedge.encoder_counts_per_turn", 0.0},
          {"wedge.max_steps_per_s", 4000.0},
          {"wedge.acceleration_steps_per_s2", 50000.0},
          {"wavelength_selector.driver", "none"s},
          {"wavelength_selector.k_lines", false},
          {"wavelength_selector.k_per_count", 0.01},
          {"power_meter.driver", "none"s}};
}

SettingValues format_1_defaults(std::string_view protocol) {
  const SettingValues scan = {
      {"interval_s", 3.0}, {"flash_ms", 300.0}, {"background_level", 0.0}, {"adapt_s", 0.0}};
  const SettingValues itinerary = {{"repeats", 1.0}, {"reference_every", 4.0}};
  const SettingValues constant_response = {{"ramp_ms", 250.0}, {"method", "auto"s}};
  const SettingValues cycles = {{"adapt_s", 3.0}, {"cycles", 10.0}, {"settle_s", 2.0}};
  const SettingValues search = {{"target_se_nm", 1.0}, {"max_ramps", 8.0}};
  const SettingValues series = {{"criteria", 10.0}, {"intensities", 10.0}};
  if (protocol == "spectral-scan") return joined({scan, itinerary, constant_response});
  if (protocol == "find-peak") return joined({scan, constant_response, search});
  if (protocol == "flash-scan") return joined({scan, itinerary, series});
  if (protocol == "sine") return joined({cycles, SettingValues{{"reference", "command"s}}});
  if (protocol == "multisine") return joined({cycles});
  if (protocol == "pulse") {
    return {{"adapt_s", 3.0},
            {"mean_levels", 0.0},
            {"before_ms", 100.0},
            {"repeats", 1.0},
            {"artefact_sweeps", 0.0}};
  }
  if (protocol == "flash-ensemble") {
    return {{"width_ms", 5.0},    {"before_ms", 0.0},        {"sweep_ms", 1280.0},
            {"interval_s", 30.0}, {"flashes_per_run", 10.0}, {"sets", 5.0}};
  }
  return {};
}

}  // namespace photorig
