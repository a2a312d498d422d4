// The curve through an intensity series, read backwards: from a response to the light that gives
// it.
#pragma once

#include <optional>
#include <span>

#include "host/methods/flash_scan/flash_scan.h"
#include "host/methods/shared/flashes/curve_form.h"

namespace photorig {

// A cell's noise is mostly in its gain, and so is even along the log quanta.
class IntensityCurve {
 public:
  // From the flashes between the noise and saturation. None if too few of them rise steadily.
  static std::optional<IntensityCurve> fit(std::span<const SeriesFlash> series);

  double least_response() const { return least_; }
  double greatest_response() const { return greatest_; }
  // Beyond those responses it goes on as a power law.
  double log_quanta(double response) const;
  double scatter_log() const { return scatter_log_; }

 private:
  double log_slope(double response) const;

  CurveForm form_;  // of shares of the greatest
  double least_ = 0;
  double greatest_ = 0;
  double scatter_log_ = 0;
};

}  // namespace photorig
