// Scans or a table, reduced to what a pigment's fit needs: one point for each wavelength.
#pragma once

#include <cstddef>
#include <memory>
#include <span>
#include <vector>

#include "host/methods/models/pigment/led_band.h"
#include "host/methods/shared/scanning/visits.h"

namespace photorig {

// The scatter of visits is learnt from them. Where they come without errors, the prior counts as
// this many visits of this scatter.
inline constexpr double kPriorScatterLog = 0.015;
inline constexpr double kPriorScatterFreedom = 3;

// Whether the visit lies ten times above all its neighbours in the scan, as no pigment's curve
// does.
bool stands_out(const Visit& visit, const Visits& scan);
Visits without_outliers(const Visits& scan);

struct PigmentSpectrum {
  struct Point {
    std::size_t scan = 0;
    double wavelength_nm = 0;
    double value = 0;  // as a share of its scan's largest
    Visit::Kind kind = Visit::Kind::kValue;
    double visits = 1;                    // of the usual scatter, that it is worth
    double minutes = 0;                   // from the scan's middle
    std::shared_ptr<const LedBand> band;  // unless its light is of one wavelength

    bool is_value() const { return kind == Visit::Kind::kValue; }
    // What a cell with that sensitivity, given by wavelength, makes of its light.
    template <class Sensitivity>
    double caught(const Sensitivity& sensitivity) const {
      return band ? band->mean_of(sensitivity) : sensitivity(wavelength_nm);
    }
  };

  // Each scan has an overall sensitivity of its own, since criteria and adaptation may differ.
  static PigmentSpectrum of_scans(const std::vector<Visits>& scans);
  // The wavelengths rise, and some value is above 0.
  static PigmentSpectrum of_table(std::span<const double> wavelengths_nm,
                                  std::span<const double> values);

  int scans_with_values() const;
  // Different wavelengths with a value, less one for each scan's overall sensitivity.
  int contrasts() const;

  std::vector<Point> points;  // by scan, in rising order of wavelength
  std::vector<double>
      largest_log;                 // of each scan; NaN for one without a value, which has no points
  std::vector<double> middle_min;  // of each scan's values
  // Whether the scatter below is that of single visits. A table does not tell its noise.
  bool knows_noise = true;
  // Of visits about their wavelength's mean, the prior's included, in natural logarithms and
  // minutes.
  double repeat_squares = 0;
  double repeat_freedom = 0;
  double time_squares = 0;
  double time_products = 0;
};

}  // namespace photorig
