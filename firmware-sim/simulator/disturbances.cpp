#include "firmware-sim/simulator/disturbances.h"

#include <fmt/format.h>

#include <string>

namespace photorig::sim {
namespace {

// How a preparation differs from the bee's. Limulus lasts for hours where a bee's cell lasts for
// minutes, and its experiments take that long.
struct Preparation {
  double size = 1;  // of the responses that are measured on it
  double drift = 1;
  double run_down = 1;
  double excitation = 1;  // the direction of spikes and of a growing leak
  double light_noise_ratio = 0.8 / 0.3;
  bool spikes = true;
};

Preparation preparation_of(std::string_view preset, std::string_view model) {
  if (model == "sites") return {.size = 0.1, .drift = 0.1, .run_down = 0.1};
  // The single trials of a real ERG scatter by 10 to 15 uV.
  if (model == "retina") {
    return {.size = 0.04, .drift = 0.1, .run_down = 0.1, .light_noise_ratio = 1, .spikes = false};
  }
  if (model == "bumps") {
    // Its noise in light is the bumps themselves.
    return {.size = 0.1, .drift = 0.01, .run_down = 0.01, .excitation = -1, .light_noise_ratio = 1};
  }
  return {.run_down = preset.starts_with("limulus") ? 0.1 : 1};
}

}  // namespace

Field disturbances_field() {
  return Field::choice("disturbances", {"none", "typical", "hard"},
                       "Slow noise, hum, drift, run-down, spikes and pick-up")
      .otherwise("none");
}

Document disturbance_keys(std::string_view grade, std::string_view preset, std::string_view model) {
  if (grade == "none") return {};
  const double times = grade == "hard" ? 3 : 1;
  const Preparation cell = preparation_of(preset, model);
  std::string text = "[simulation.cell]\nhum_harmonics = [0.2, 0.3, 0.05, 0.1]\n";
  const auto set = [&](const char* key, double value) {
    text += fmt::format("{} = {}\n", key, value);
  };
  set("slow_noise_mv", 0.3 * times * cell.size);
  set("light_noise_ratio", cell.light_noise_ratio);
  set("light_noise_onset_mv", 3 * cell.size);
  set("hum_mv", 0.1 * times * cell.size);
  set("electrode_pf", times);
  set("hum_wander_hz", 0.02 * times);
  set("drift_mv_per_s", 0.3 / 60 * times * cell.drift * cell.excitation);
  set("drift_log_per_s", -0.05 / 60 * times * cell.run_down);
  set("spike_rate_hz", cell.spikes ? 0.1 * times : 0);
  set("spike_mv", 8 * cell.size * cell.excitation);
  set("artefact_mv", 0.3 * times * cell.size);
  return parse_document({fmt::format("disturbances {}", grade), text});
}

}  // namespace photorig::sim
