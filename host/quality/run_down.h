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
  // The stimuli share a rate, from which each may differ as far as they show that they do.
  // `start_s` is the moment to which sizes are taken back.
  RunDown(std::span<const Course> sizes, double start_s);

  struct Correction {
    double factor = 1;
    double relative_se = 0;
  };

  bool found() const { return found_; }
  // For the mean of one of those courses. None unless found().
  Correction correction(const Course& size) const;
  Finding finding(const Course& size, int condition) const;

 private:
  // Of the size's natural logarithm, per second.
  struct Rate {
    double value = 0;
    double variance = 0;
  };
  static std::optional<Rate> own_rate(const Course& size);
  Rate rate_of(const Course& size) const;

  double start_s_;
  std::optional<Rate> shared_;
  double variance_between_ = 0;
  bool found_ = false;
};

}  // namespace photorig
