// The response of a scan's sweep, as criteria see it, and the filter's k.
#pragma once

#include <cstddef>
#include <optional>
#include <span>
#include <vector>

#include "host/recording/sweep.h"

namespace photorig {

struct ScanTrace {
  // From the baseline, positive in the criteria's direction, and smoothed without a shift in time.
  std::vector<double> values;
  double baseline = 0;  // in the criteria's direction too
  double noise = 0;     // the sd of single samples in the baseline

  // `codes` are the response's, and begin with the baseline.
  ScanTrace(std::span<const double> codes, std::size_t baseline_samples, const Apparatus& apparatus,
            double sign, double smoothing_s);

  std::size_t peak_from(std::size_t sample) const;
  // Between two moments, in samples, which need not be whole.
  double mean(double from, double to) const;
};

// The calibration's, or else the BCD lines', or else the rig file's.
// None if the BCD lines are invalid, or at odds with the rig file's table.
std::optional<double> filter_k(const Mark& mark, const SelectorSpec& selector,
                               double wavelength_nm);
std::string k_fault_warning(double wavelength_nm);

}  // namespace photorig
