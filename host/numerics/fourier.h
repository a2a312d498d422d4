// Discrete Fourier transforms of real signals, by FFTW.
#pragma once

#include <complex>
#include <span>
#include <vector>

namespace photorig {

// The sums of x[i] exp(-2 pi j k i / n), for k from 0 to n / 2.
std::vector<std::complex<double>> fourier_transform(std::span<const double> signal);
// The signal of `length` values that has this transform. Bins beyond those given are 0.
std::vector<double> inverse_fourier_transform(std::span<const std::complex<double>> bins,
                                              std::size_t length);

}  // namespace photorig
