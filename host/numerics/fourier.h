// Discrete Fourier transforms of real signals, by FFTW.
#pragma once

#include <complex>
#include <span>
#include <vector>

namespace photorig {

// The sums of x[i] exp(-2 pi j k i / n), for k from 0 to n / 2.
std::vector<std::complex<double>> fourier_transform(std::span<const double> signal);

}  // namespace photorig
