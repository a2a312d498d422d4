// Without blanks nothing measures a pick-up that is small, yet every lamp's leads give some. So
// errors allow for as much as would go unnoticed on the trace. This is an assumption, which blanks
// replace.
#pragma once

#include <span>

#include "host/analysis/moments.h"

namespace photorig {

class UnseenPickUp {
 public:
  // `average` has just taken `response`, a sweep or a cycle.
  void add(std::span<const double> response, const SweepAverage& average, double rate_hz);

  // Of the light's full drive, in the unit of `response`: half the rms of the noise that moves
  // within 10 ms. White noise and hum hide no jump from the eye, and are left out.
  double at_full_drive(double hum_rms) const;

 private:
  double count_ = 0;
  // Squared changes of the departure from the average.
  double over_10_ms_ = 0;
  double over_a_sample_ = 0;
};

}  // namespace photorig
