// The cascades that fit about as well as the chosen one, and what they add to its errors.
#pragma once

#include "host/methods/models/cascade/cascade_search.h"

namespace photorig {

class CascadeRivals {
 public:
  // The chosen one is the first.
  CascadeRivals(const CascadeData& data, const CascadeChoices& choices,
                std::vector<CascadeCandidate> ranked);

  const CascadeCandidate& best() const { return ranked_.front(); }
  // The chosen one's value, with an interval that holds 95% of what all of them say.
  Estimate estimate(CascadeParameter parameter) const;
  FitTable table() const;
  // If another structure has a fair chance.
  std::optional<std::string> warning() const;

 private:
  // In chi-square, over the chosen one.
  double excess(const CascadeCandidate& candidate) const;

  const CascadeData& data_;
  std::vector<CascadeCandidate> ranked_;
  double noise_ = 1;             // the squares that count as 1 in chi-square
  std::vector<double> chances_;  // they add up to 1
};

}  // namespace photorig
