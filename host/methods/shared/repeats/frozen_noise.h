// All that the repeats of a known stimulus tell, from transforms that are one repeat long.
#pragma once

#include <complex>
#include <string>

#include "host/methods/shared/repeats/band_transfer.h"
#include "host/methods/shared/repeats/information.h"

namespace photorig {

// Bins whose squares are powers per Hz.
std::vector<Phasor> density_bins(std::span<const double> values, double rate_hz);

struct FrozenNoise {
  double step_hz = 0;
  std::vector<Phasor> light;
  std::vector<std::vector<std::complex<float>>> repeats;
  std::vector<double> times_s;
  std::vector<bool> spoilt;  // bins that are passed over
  double cutoff_hz = 0;      // no band reaches across it
  bool has_even_power = false;
};

struct NoiseReading {
  double from_hz = 0;
  double to_hz = 0;
  // What every repeat holds that is no response, such as a drift. May be empty.
  std::vector<Phasor> common;
  // For run-down and pick-up.
  bool corrects = true;
};

struct NoiseBand {
  BandTransfer transfer;
  std::optional<BandPowers> powers;  // from two repeats on

  // With the light.
  std::optional<double> coherence_of_sweeps() const;
  std::optional<double> coherence_of_mean() const;
};

// A share of the repeatable response's variance.
struct DistortionShare {
  double share = 0;
  double se = 0;

  bool is_large() const;
  std::string warning() const;
};

struct NoiseResult {
  std::size_t repeats = 0;
  double from_hz = 0;  // the first bin, and the last
  double to_hz = 0;
  std::vector<NoiseBand> bands;  // empty if the bins are too few
  std::vector<NoiseBand> curve;  // in wider bands, for gain and phase
  double delay_s = 0;
  ImpulseResponse impulse;
  // That a linear filter can read from single sweeps.
  double linear_bits_per_s = 0;
  // Of the mean response's variance, by the linear filter.
  double explained_share = 0;
  std::optional<InformationRate> information;
  // What a steady change between the repeats would take from that rate, if it counted as noise.
  double steady_change_bits_per_s = 0;
  std::optional<DistortionShare> distortion;
  // The gain with which the light reaches the electrode at once. 0 if none stands out, and none if
  // the cell's own response is in the way.
  std::optional<double> pick_up;

  bool responds() const { return information && information->responds; }
};

NoiseResult read_noise(const FrozenNoise& noise, const NoiseReading& reading);

}  // namespace photorig
