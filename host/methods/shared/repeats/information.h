// Signal, noise and the rate of information, from the spectra of responses to one stimulus that was
// played again and again. See docs/methods/noise.md.
#pragma once

#include <optional>
#include <vector>

#include "host/numerics/phasor.h"

namespace photorig {

// Fourier coefficients that are taken to share one signal and one noise: neighbouring frequencies,
// or one frequency in successive stretches. Their squares are powers per Hz.
struct SpectralBand {
  double frequency_hz = 0;
  double width_hz = 0;                       // that it stands for
  std::vector<std::vector<Phasor>> repeats;  // as many coefficients of each
};

struct RepeatSpectra {
  std::vector<SpectralBand> bands;
  std::vector<double> times_s;  // of at least two repeats
  // How many bands share their scatter, as a window makes them.
  double overlap = 1;
  // Unless the stimulus was made with the same power in every coefficient.
  bool signal_scatters = true;
  // What changes steadily from repeat to repeat is no noise.
  bool less_steady_change = false;
};

struct BandPowers {
  double frequency_hz = 0;
  double width_hz = 0;
  double repeats = 0;
  double coefficients = 0;  // of each
  double freedom = 0;       // of the residual, in complex values
  double mean = 0;          // the power of the mean response
  double residual = 0;      // the mean power of the responses less that
  // Of the logarithm of the response, per second: its gain, and its phase in radians.
  Phasor change;
  double change_variance = 0;  // of either part
  double snr_se = 0;

  double noise() const { return residual * repeats / (repeats - 1); }
  double signal() const { return mean - noise() / repeats; }
  double raw_snr() const { return mean / residual; }
  // Van Hateren and Snippe's. It can be negative, but is above -1.
  double snr() const { return signal() / noise(); }
  // That noise alone gives a mean of this power.
  double chance() const;
};

std::vector<BandPowers> powers_of(const RepeatSpectra& spectra);

struct InformationRate {
  double bits_per_s = 0;
  double raw_bits_per_s = 0;
  // What the logarithm of a scattering ratio is expected to add. It counts in the error.
  double bias_bits_per_s = 0;
  double se = 0;
  std::optional<double> degrees_of_freedom;
  // Whether any signal stands out from the noise.
  bool responds = false;
  // Of each repeat, as a share of the mean. Empty if the signal is too faint.
  std::vector<double> sizes;
  // Of the mean's size, as a share: what a wandering gain adds to the noise's part.
  double wander_se = 0;
  // One that differs from the mean by far more than the others do, counted from 0.
  std::optional<std::size_t> odd_repeat;
};

// None if the repeats are the very same at some frequency, as no recorded ones are.
std::optional<InformationRate> information_of(const RepeatSpectra& spectra);

}  // namespace photorig
