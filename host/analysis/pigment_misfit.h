// How far a spectrum lies from one pigment's template, and what the user is told of that.
#pragma once

#include <optional>
#include <string>

#include "host/analysis/pigment_choice.h"

namespace photorig {

// In shares of the largest value.
class Misfit {
 public:
  // `noise` is the sd that noise alone would give the miss.
  void add(double wavelength_nm, double miss, double noise = 0);

  double rms() const;
  double rms_beyond_noise() const;
  double worst_nm() const { return worst_nm_; }

 private:
  Moments squares_;
  Moments noise_squares_;
  double worst_ = -1;
  double worst_nm_ = 0;
};

// None if the template misses by no more than it misses ordinary cells, or if the chosen model is
// still one pigment and leaves nothing but noise.
std::optional<std::string> misfit_warning(const Misfit& of_template, const Misfit& of_chosen,
                                          const PigmentChoice& choice);
// The same for the scans that the choice was made on.
std::optional<std::string> misfit_warning(const PigmentSpectrum& scans,
                                          const PigmentChoice& choice);

}  // namespace photorig
