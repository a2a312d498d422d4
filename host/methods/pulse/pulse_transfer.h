// The transfer function from pulses: each sweep's Fourier transform over the pulse's own.
#pragma once

#include <map>
#include <span>
#include <vector>

#include "host/methods/shared/averaging/bode.h"

namespace photorig {

class PulseTransfer {
 public:
  // `response` is a whole sweep, from its baseline. Pulses in the dark are no small signals, and
  // are passed over.
  void add(const AnalysisSetup& setup, int number, std::span<const double> response, double time_s);
  // Of any such trace, at the curve's frequencies.
  std::vector<Phasor> transform(const AnalysisSetup& setup, std::span<const double> trace) const;

  // What the checks have found of one condition, in the response's unit.
  struct Spoilers {
    std::span<const Phasor> hum;  // its transform; may be empty
    double drift_per_s = 0;
    double drift_se = 0;
    const RunDown* run_down = nullptr;  // none to leave it aside
    TimeCourse size;
    double relative_se = 0;  // that the scatter between sweeps leaves out
    double tail = 0;         // of the response at the sweep's end
    double pick_up = 0;
  };
  // For the conditions of one mean level, and their blanks. Empty if there is no curve.
  std::vector<BodeRow> curve(const AnalysisSetup& setup,
                             const std::map<int, Spoilers>& conditions) const;

 private:
  // Of one condition's responses alone, at each frequency.
  struct Transforms {
    std::vector<PhasorAverage> averages;
    std::vector<Phasor> products;  // of the deviations of time and transform
    Moments times_s;
  };

  // Of the condition's mean response, without hum and drift.
  Phasor corrected(int number, std::size_t frequency, const Spoilers& spoilers) const;
  RunDown::Correction change_of(int number, std::size_t frequency, const Spoilers& spoilers) const;

  std::vector<Phasor> ramp_;  // the transform of a drift of 1 a second
  std::vector<double> frequencies_hz_;
  std::map<int, Transforms> transforms_;
};

}  // namespace photorig
