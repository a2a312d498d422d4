#include "host/session/outputs.h"

namespace photorig {

std::vector<OutputScale> outputs_of(const Apparatus& apparatus) {
  const Rig& rig = apparatus.rig;
  std::vector<OutputScale> outputs;
  for (const LightSpec& light : rig.lights()) {
    if (rig.leds.empty() && !light.device.present()) continue;
    outputs.push_back({.output = light.channel,
                       .name = light.name,
                       .scale = 1.0 / kFullLevel,
                       .safe = light.safe_level,
                       .cap = light.max_level,
                       .wavelength_nm = light.wavelength_nm,
                       .photons_per_cm2_s = light.photons_per_cm2_s});
  }
  if (rig.current) {
    outputs.push_back({.output = rig.current->channel,
                       .name = "current",
                       .is_current = true,
                       .scale = apparatus.current_na(kZeroCurrentLevel + 1),
                       .offset = apparatus.current_na(0),
                       .cap = rig.current->max_na});
  }
  return outputs;
}

}  // namespace photorig
