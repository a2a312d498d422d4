// Every model of a pigment fitted to a spectrum, the choice between them, and the peak's error over
// all.
#pragma once

#include <optional>
#include <vector>

#include "host/methods/models/pigment/pigment_curve.h"

namespace photorig {

struct PeakInterval {
  double lambda_max_nm = 0;
  // Student's 95% interval from these holds 95% of the peak's probability.
  double se_nm = 0;
  double degrees_of_freedom = 0;

  double half_nm() const;
};

struct WeighedCurve {
  PigmentCurve curve;
  double weight;
};

class PigmentChoice {
 public:
  struct Candidate {
    const PigmentModel* model;
    double probability;
    PeakInterval peak;   // if this is the right model
    PigmentCurve curve;  // the likeliest of those that give its peak
  };

  // With `only`, no other model is tried. None if no model can be fitted.
  static std::optional<PigmentChoice> fit(const PigmentSpectrum& spectrum, PigmentTemplate pigment,
                                          const PigmentModel* only = nullptr);

  // In the order of pigment_models().
  const std::vector<Candidate>& candidates() const { return candidates_; }
  // The template alone, unless the data reject it or it misses by more than is ordinary; then the
  // likeliest model.
  const Candidate& chosen() const { return candidates_[chosen_]; }
  // The chosen model's peak, with an error that covers the other models by their probabilities.
  const PeakInterval& peak() const { return peak_; }
  // The same error for an estimate that was made in another way.
  PeakInterval about(double peak_nm) const;
  // What one more visit is expected to take from the peak's variance, in nm².
  double gain_nm2(const PigmentSpectrum::Point& next) const;

 private:
  std::vector<WeighedCurve> curves_;
  std::vector<Candidate> candidates_;
  std::size_t chosen_ = 0;
  PeakInterval peak_;
};

}  // namespace photorig
