// A rig's outputs as one list, each with the unit of what it gives.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "protocols/stimulus/apparatus.h"

namespace photorig {

// value = offset + scale * level
struct OutputScale {
  int output = 0;  // as courses name it
  std::string name;
  bool is_current = false;
  double scale = 0;
  double offset = 0;
  double safe = 0;  // the value whenever it has no course
  double cap = 0;   // the largest, either way
  std::optional<double> wavelength_nm;
  std::optional<double> photons_per_cm2_s;  // at the value 1

  // That of a light is its full light.
  std::string unit() const { return is_current ? "nA" : "level"; }
  double value(double level) const { return offset + scale * level; }
};

// The lights, and then the current.
std::vector<OutputScale> outputs_of(const Apparatus& apparatus);

}  // namespace photorig
