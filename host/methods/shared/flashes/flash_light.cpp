#include "host/methods/shared/flashes/flash_light.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "protocols/stimulus/stimulus.h"

namespace photorig {
namespace {

// What the converter covers at one place of the wedge.
constexpr double kRangeShare = 1.0 / 32;
constexpr std::size_t kMostRanges = 12;

double least_of(const LightRange& range) {
  // A source at the very edge of going out is not to be trusted.
  return std::max(range.finest_level(), 1.1 * range.dimmest_level());
}

}  // namespace

FlashLight::FlashLight(const Settings& settings, Apparatus apparatus, const LightSpec& light,
                       double cap)
    : apparatus_(std::move(apparatus)) {
  apparatus_.rig.light = light;
  double brightest = std::min(cap, light.max_level);
  ranges_.emplace_back(brightest, LightRange(settings, apparatus_, brightest));
  while (light.through_wedge && ranges_.size() < kMostRanges) {
    brightest = std::max(kRangeShare * brightest, least_of(ranges_.back().second));
    LightRange dimmer(settings, apparatus_, brightest);
    if (dimmer.wedge_steps() == ranges_.back().second.wedge_steps()) break;
    ranges_.emplace_back(brightest, std::move(dimmer));
  }
  if (dimmest() < this->brightest()) return;
  settings.refuse({"levels", "brightest_level", "protocol"},
                  fmt::format("the light {} cannot give flashes below the level {:.2g}", light.name,
                              dimmest()));
}

double FlashLight::dimmest() const { return least_of(ranges_.back().second); }

const LightRange& FlashLight::range_for(double level) const {
  const auto holds = [&](const auto& range) { return range.first >= level; };
  const auto found = std::find_if(ranges_.rbegin(), ranges_.rend(), holds);
  return found == ranges_.rend() ? ranges_.front().second : found->second;
}

std::optional<PlayedFlash> flash_played(const Sweep& sweep, const Rig& rig) {
  if (sweep.epochs.size() != 3) return std::nullopt;
  const Course& course = sweep.epochs[1].light;
  const std::span<const LightSpec> lights = rig.lights();
  const auto light = std::ranges::find(lights, int{course.output}, &LightSpec::channel);
  if (light == lights.end() || course.level == 0) return std::nullopt;
  PlayedFlash played{&*light, static_cast<double>(course.level) / kFullLevel};
  if (light->through_wedge && sweep.wedge_steps) {
    Rig lit = rig;
    lit.light = *light;
    played.level *= full_level(lit, *sweep.wedge_steps);
  }
  return played;
}

}  // namespace photorig
