// What the plan of a spectral scan and its analysis must agree on.
#pragma once

#include <cmath>
#include <vector>

#include "host/methods/method.h"
#include "host/methods/shared/scanning/flash_search.h"
#include "protocols/rig/rig.h"

namespace photorig {

struct Criteria {
  double sign;                // -1 for responses that go down
  std::vector<double> sizes;  // positive, from the smallest
};

Criteria scan_criteria(const Settings& settings);
// For criteria that all have one sign.
Criteria sorted_criteria(std::vector<double> sizes);
FlashSearch new_flash_search(const Criteria& criteria, const WedgeSpec& wedge,
                             double wavelength_nm);

// A ramp whose response a spike has hidden is played again, up to this many times in all.
inline constexpr int kMostPlaysOfRamp = 4;

// The epochs of a flash's sweep, in order.
enum FlashPart : std::size_t { kFlashBaseline, kFlashLight, kFlashTail };

}  // namespace photorig
