#include "host/numerics/fourier.h"

#include <fftw3.h>

#include <mutex>

namespace photorig {

std::vector<std::complex<double>> fourier_transform(std::span<const double> signal) {
  if (signal.empty()) return {};
  std::vector<double> input(signal.begin(), signal.end());
  std::vector<std::complex<double>> bins(signal.size() / 2 + 1);
  static std::mutex planner;  // FFTW has one, for all threads
  const std::lock_guard lock(planner);
  // An estimated plan for unaligned data is always the same one, and so gives the same bits.
  fftw_plan plan = fftw_plan_dft_r2c_1d(static_cast<int>(input.size()), input.data(),
                                        reinterpret_cast<fftw_complex*>(bins.data()),
                                        FFTW_ESTIMATE | FFTW_UNALIGNED);
  fftw_execute(plan);
  fftw_destroy_plan(plan);
  return bins;
}

}  // namespace photorig
