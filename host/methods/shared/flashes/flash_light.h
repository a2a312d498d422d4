// All the levels at which one LED can flash, with the wedge's help if it shines through one.
#pragma once

#include <vector>

#include "host/recording/sweep.h"
#include "protocols/stimulus/light_range.h"

namespace photorig {

class FlashLight {
 public:
  // Throws InputError if the board does not drive it, or it cannot give so dim a `cap`.
  FlashLight(const Settings& settings, Apparatus apparatus, const LightSpec& light, double cap);

  const Apparatus& apparatus() const { return apparatus_; }
  const std::string& name() const { return apparatus_.rig.light.name; }
  double dimmest() const;
  double brightest() const { return ranges_.front().first; }
  // The wedge has only a few places, so that it seldom moves.
  const LightRange& range_for(double level) const;

 private:
  Apparatus apparatus_;                                // with this as its light
  std::vector<std::pair<double, LightRange>> ranges_;  // by their brightest, falling
};

struct PlayedFlash {
  const LightSpec* light = nullptr;  // the rig's
  double level = 0;
};

// From a sweep of a baseline, a flash and what follows. None for any other.
std::optional<PlayedFlash> flash_played(const Sweep& sweep, const Rig& rig);

}  // namespace photorig
