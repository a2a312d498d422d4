// An LED's spectrum as a few lines that any pigment catches as it does the whole.
#pragma once

#include <vector>

#include "protocols/rig/rig.h"

namespace photorig {

class LedBand {
 public:
  // An LED of which only the peak is known is one line.
  explicit LedBand(const LightSpec& led);

  // Of a sensitivity, given by wavelength, over the LED's photons.
  template <class Sensitivity>
  double mean_of(const Sensitivity& sensitivity) const {
    double sum = 0;
    for (const auto& [wavelength_nm, share] : lines_) sum += share * sensitivity(wavelength_nm);
    return sum;
  }

 private:
  std::vector<std::pair<double, double>> lines_;
};

}  // namespace photorig
