// Where a lamp or LED shines, from its spectrum.
#pragma once

#include "host/import/spectrum.h"

namespace photorig {

struct EmissionBand {
  double peak_nm = 0;
  double from_nm = 0;  // the ends of the stretches that stay above 1% of the peak
  double to_nm = 0;
  // Weighted by power. A watt of the light holds as many photons as a watt of this wavelength.
  double mean_nm = 0;
  std::vector<std::string> warnings;
};

// Throws InputError for a ratio, or if no light stands out.
EmissionBand emission_band(const Spectrum& written);

}  // namespace photorig
