#include "host/numerics/fourier.h"

#include <fftw3.h>

#include <algorithm>
#include <mutex>

namespace photorig {
namespace {

std::mutex planner;  // FFTW has one, for all threads

}  // namespace

std::vector<std::complex<double>> fourier_transform(std::span<const double> signal) {
  if (signal.empty()) return {};
  std::vector<double> input(signal.begin(), signal.end());
  std::vector<std::complex<double>> bins(signal.size() / 2 + 1);
  const std::lock_guard lock(planner);
  // An estimated plan for unaligned data is always the same one, and so gives the same bits.
  fftw_plan plan = fftw_plan_dft_r2c_1d(static_cast<int>(input.size()), input.data(),
                                        reinterpret_cast<fftw_complex*>(bins.data()),
                                        FFTW_ESTIMATE | FFTW_UNALIGNED);
  fftw_execute(plan);
  fftw_destroy_plan(plan);
  return bins;
}

std::vector<double> inverse_fourier_transform(std::span<const std::complex<double>> bins,
                                              std::size_t length) {
  if (length == 0) return {};
  std::vector<std::complex<double>> input(length / 2 + 1);
  for (std::size_t k = 0; k < std::min(input.size(), bins.size()); ++k)
    input[k] = bins[k] / static_cast<double>(length);
  std::vector<double> signal(length);
  const std::lock_guard lock(planner);
  fftw_plan plan =
      fftw_plan_dft_c2r_1d(static_cast<int>(length), reinterpret_cast<fftw_complex*>(input.data()),
                           signal.data(), FFTW_ESTIMATE | FFTW_UNALIGNED);
  fftw_execute(plan);
  fftw_destroy_plan(plan);
  return signal;
}

}  // namespace photorig
