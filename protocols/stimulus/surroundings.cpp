#include "protocols/stimulus/surroundings.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "protocols/errors.h"
#include "protocols/stimulus/light_range.h"
#include "protocols/stimulus/stimulus.h"

namespace photorig {
namespace {

void put(const Course& course, Epoch& epoch) {
  if (course.output == epoch.light.output) {
    epoch.light = course;
  } else {
    epoch.others.push_back(course);
  }
}

bool is_off(const Course& course) { return course.level == 0 && course.is_steady(); }

}  // namespace

Surroundings::Surroundings(const Settings& settings, const Apparatus& apparatus)
    : settings_(settings), apparatus_(apparatus) {
  for (const std::string& name : settings.names_in("backgrounds")) add_background(name);
  for (const char* name : {"polariser", "angle"}) add_axis(name);
}

void Surroundings::add_background(const std::string& name) {
  const std::string key = "backgrounds." + name;
  const double level = settings_.number(key);
  try {
    const LightSpec& light = apparatus_.rig.light_named(name);
    if (level == 0) return;
    check_steady_level(light, apparatus_.board, level);
    backgrounds_.push_back({&light, {static_cast<std::uint8_t>(light.channel), level_code(level)}});
  } catch (const InputError& error) {
    settings_.refuse({key}, fmt::format("{}: {}", key, error.what()));
  }
}

void Surroundings::add_axis(const std::string& name) {
  const std::string key = name + "_deg";
  if (!settings_.has(key)) return;
  try {
    check_axis_position(apparatus_.rig, name, settings_.number(key));
  } catch (const InputError& error) {
    settings_.refuse({key}, fmt::format("{}: {}", key, error.what()));
  }
  axes_[name] = settings_.number(key);
}

void Surroundings::check(const Trial& trial) const {
  for (const auto& [light, course] : backgrounds_) {
    const std::string key = "backgrounds." + light->name;
    const auto is_stimulus = [output = course.output](const Epoch& epoch) {
      return epoch.light.output == output && !is_off(epoch.light);
    };
    if (std::ranges::any_of(trial.sweep, is_stimulus)) {
      settings_.refuse({key}, fmt::format("{}: that LED gives the stimulus. Name another as `led`, "
                                          "or make this level the stimulus's own mean",
                                          key));
    }
    // A trial with a wavelength flashes the lamp with the shutter.
    if (light->through_shutter && (trial.wavelength_nm || !apparatus_.rig.light.through_shutter)) {
      settings_.refuse({key}, fmt::format("{}: that LED shines through the shutter, which this "
                                          "experiment does not hold open",
                                          key));
    }
  }
}

Epochs Surroundings::under(Epochs epochs) const {
  if (backgrounds_.empty()) return epochs;
  for (Epoch& epoch : epochs) {
    if (is_off(epoch.light) && epoch.others.empty()) epoch.flags |= Epoch::kHoldLevel;
    for (const Background& background : backgrounds_) put(background.course, epoch);
  }
  return epochs;
}

Epochs Surroundings::rise() const {
  const std::size_t at_once = apparatus_.board.offer ? apparatus_.board.offer->max_changes : 1;
  Epochs steps;
  Epoch lit = apparatus_.steady(0, 0, Epoch::kHoldLevel);
  for (std::size_t i = 0; i < backgrounds_.size(); ++i) {
    put(backgrounds_[i].course, lit);
    if ((i + 1) % at_once == 0 || i + 1 == backgrounds_.size()) steps.push_back(lit);
  }
  return steps;
}

AxisPositions Surroundings::axes_for(const Trial& trial) const {
  AxisPositions positions = trial.axes;
  positions.insert(axes_.begin(), axes_.end());
  return positions;
}

void check_steady_level(const LightSpec& light, const BoardInfo& board, double level) {
  if (!light.device.on_board()) throw InputError("that light is not driven by the board");
  if (light.through_wedge) {
    throw InputError("that LED shines through the wedge, which is set for the stimulus");
  }
  if (level > light.max_level) {
    throw InputError(fmt::format("this asks for the level {:g}, but that LED has max_level = {:g}",
                                 level, light.max_level));
  }
  const double least = std::max(light.output.front(), LightRange::finest_fraction(board));
  if (level > 0 && level < least) {
    throw InputError(fmt::format("that LED cannot give a level below {:.2g}", least));
  }
}

void check_axis_position(const Rig& rig, std::string_view name, double degrees) {
  const AxisSpec& axis = rig.axis_named(name);
  if (degrees >= axis.min_deg && degrees <= axis.max_deg) return;
  throw InputError(fmt::format("the rig's {} goes from {:g} to {:g} degrees, and not to {:g}", name,
                               axis.min_deg, axis.max_deg, degrees));
}

}  // namespace photorig
