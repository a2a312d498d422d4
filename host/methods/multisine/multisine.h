// What the plan of a multisine and its analysis must agree on.
#pragma once

#include <vector>

#include "host/methods/method.h"

namespace photorig {

// The light holds sin(2 pi harmonic t / period + phase), with the condition's `amplitude`.
struct Component {
  int harmonic = 0;
  double phase_rad = 0;
};

// From the lowest. Conditions carry them, so that a session never depends on how they were chosen.
std::vector<Component> components_of(const Condition& condition);

}  // namespace photorig
