// The spectrum of an ensemble's fluctuations, and the bump's shape that it gives.
#pragma once

#include <complex>
#include <span>

#include "host/methods/models/bumps/bump_ensemble.h"

namespace photorig {

// The numbers of some of an ensemble's sweeps.
using Subset = std::span<const std::size_t>;

inline constexpr int kLargestBumpN = 10;

// g(t) goes as (t / tau)^n exp(-t / tau).
struct BumpShape {
  int n = 0;
  double tau_s = 0;

  double duration_s() const;  // T
};

// plateau / (1 + (omega tau)^2)^(n + 1) + floor + pink / f
struct SpectrumFit {
  BumpShape shape;
  double plateau = 0;
  double floor = 0;  // the recording's white noise
  double pink = 0;   // and its slow noise, at 1 Hz
  double misfit = 0;
};

// Mean power less the power of the mean, and its fit by one of the methods.
class DecompoundSpectrum {
 public:
  // Chooses the band from all sweeps. Throws InputError if they do not fluctuate as bumps would.
  DecompoundSpectrum(const Ensemble& ensemble, const BumpOptions& options);

  const std::vector<double>& frequencies_hz() const { return frequencies_hz_; }
  // At those frequencies, in the square of the response's unit times seconds.
  std::vector<double> power(Subset sweeps) const;
  double model(const SpectrumFit& fit, double frequency_hz) const;
  double misfit(const SpectrumFit& fit, const std::vector<double>& power) const;

  // One for each n, the best first.
  std::vector<SpectrumFit> fit_each_n(const std::vector<double>& power) const;
  // Keeps the n of `start`.
  SpectrumFit refit(const SpectrumFit& start, const std::vector<double>& power) const;

 private:
  void choose_band(const std::vector<double>& power, const BumpOptions& options);
  double residual(const SpectrumFit& fit, const std::vector<double>& power, std::size_t i) const;

  bool as_in_paper_;
  double rate_hz_;
  double corner_hz_ = 0;  // where the power has fallen to a tenth
  std::vector<std::vector<std::complex<double>>> transforms_;
  std::vector<std::size_t> bins_;
  std::vector<double> frequencies_hz_;
};

}  // namespace photorig
