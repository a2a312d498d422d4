// Sinusoids as complex numbers: z stands for |z| sin(wt + arg z).
#pragma once

#include <complex>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "host/numerics/moments.h"

namespace photorig {

using Phasor = std::complex<double>;

struct SinusoidFit {
  Phasor phasor;
  double constant = 0;
};

// Least squares of a sinusoid and a constant, so the samples need not fill whole cycles. Sample i
// is codes[i * stride], and lies at the phase first_turns + i * turns_per_sample.
// Code is std::uint16_t or double.
template <class Code>
SinusoidFit fit_sinusoid(const Code* codes, std::size_t count, std::size_t stride,
                         double first_turns, double turns_per_sample);

// Takes out the sinusoid that fits best.
void subtract_sinusoid(std::span<double> values, double turns_per_sample);

// The mean of independent phasors, with the errors of its size and angle.
class PhasorAverage {
 public:
  void add(Phasor value);

  std::int64_t n() const { return real_.n; }
  Phasor mean() const { return {real_.mean, imaginary_.mean}; }
  std::optional<double> size_se() const { return se_along(std::arg(mean())); }
  std::optional<double> across_se() const;
  std::optional<double> angle_se_deg() const;
  // The larger of the size's, as a share, and the angle's, in radians.
  std::optional<double> relative_se() const;

 private:
  std::optional<double> se_along(double angle) const;

  Moments real_;
  Moments imaginary_;
  double products_ = 0;
};

double degrees(double radians);

}  // namespace photorig
