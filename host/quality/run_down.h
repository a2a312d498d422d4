// A steady change in a cell's responses, from the courses of their sizes under several stimuli.
#pragma once

#include <optional>
#include <span>
#include <string>

#include "host/quality/finding.h"
#include "host/quality/series.h"

namespace photorig {

class RunDown {
 public:
  // Of the natural logarithm of a size, or of a phase in radians, per second.
  struct Rate {
    double value = 0;
    double variance = HUGE_VAL;
  };
  // Its error is widened for being known from few values. None from too few, or in too much noise.
  static std::optional<Rate> rate_of(const TimeCourse& part, double size);

  // The stimuli share a rate, from which each may differ as far as they show that they do.
  // `start_s` is the moment to which sizes are taken back. `witnessed_loss_per_s` is the loss of
  // sensitivity that the baseline points to, or none where that cannot show any, as in the dark.
  RunDown(std::span<const TimeCourse> sizes, double start_s,
          std::optional<double> witnessed_loss_per_s = 0);

  struct Correction {
    double factor = 1;
    double relative_se = 0;
    double turn_rad = 0;
    double turn_se_rad = 0;
  };

  bool found() const { return found_; }
  // For the mean of one of those courses. Unless found(), it only has errors: for a loss that is
  // hinted at and cannot be ruled out.
  Correction correction(const TimeCourse& size) const;
  // For one frequency within that mean, which may have rates of its own for gain and phase. `gain`
  // is none if that frequency is all of the size. `passed` is its gain over the largest at any
  // lower frequency, up to 1.
  Correction correction(const TimeCourse& size, std::optional<Rate> gain, Rate phase,
                        double passed = 1) const;
  Finding finding(const TimeCourse& size, int condition) const;

 private:
  static std::optional<Rate> own_rate(const TimeCourse& size);
  Rate pooled_rate(const TimeCourse& size) const;
  Correction taken_back(const TimeCourse& size, Rate rate) const;

  double start_s_;
  double unseen_variance_ = 0;
  double witnessed_variance_ = 0;  // as much of that as the baseline points to
  std::optional<Rate> shared_;
  double variance_between_ = 0;
  bool found_ = false;
};

}  // namespace photorig
