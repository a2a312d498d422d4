// The responses to many equal flashes, and what noise analysis makes of them (Grzywacz et al.
// 1988).
#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <vector>

#include "host/methods/fit.h"

namespace photorig {

using Trace = std::vector<double>;

inline constexpr std::size_t kFewestFlashes = 10;

struct Ensemble {
  double start_s = 0;  // of the first sample, from the flash
  double interval_s = 0;
  std::vector<Trace> sweeps;      // of one length, in the order of their flashes
  bool in_mv = false;             // or else in nA
  std::vector<double> flashes_s;  // when each sweep began; empty if that is not known

  std::size_t samples() const { return sweeps.front().size(); }
  double time_s(std::size_t sample) const {
    return start_s + interval_s * static_cast<double>(sample);
  }
};

enum class BumpMethod { kDeconvolution, kPaper };

struct BumpOptions {
  BumpMethod method = BumpMethod::kDeconvolution;
  bool stable_period_only = true;
  std::optional<double> max_hz;
  // The heights' standard deviation over their mean, if it is known.
  std::optional<double> height_cv;
  // Take that from the third cumulant, even if exponential heights would explain it.
  bool measure_heights = false;
};

// Throws InputError.
FitResult fit_bumps(Ensemble ensemble, const BumpOptions& options);

}  // namespace photorig
