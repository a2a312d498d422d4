// How much whole responses differ in size, against what independent bumps would give. A sensitivity
// that varies from flash to flash shows here, and hardly in the spectrum.
#pragma once

#include "host/methods/models/bumps/bump_course.h"

namespace photorig {

class ResponseScatter {
 public:
  // From the reading of all sweeps.
  ResponseScatter(const Ensemble& ensemble, const MeanAndVariance& response, const BumpShape& shape,
                  const BumpCourse& course);

  // The natural logarithm of the measured variance over the expected one. The noise's part of that
  // is known only roughly, so it counts as far as it makes the two agree.
  double log_excess(Subset subset, const BumpCourse& course) const;

 private:
  // A sweep's size is its projection on the mean response, less that one's own mean.
  std::vector<double> sizes_;
  // The variance of the size for each unit of rate times squared height, at the course's times.
  std::vector<double> weights_;
  double dark_variance_ = 0;
};

}  // namespace photorig
