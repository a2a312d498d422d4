// A plan that is slow to make, such as one of a long waveform, and quick to copy.
#pragma once

#include <memory>

#include "protocols/stimulus/plan.h"

namespace photorig {

class CopiablePlan : public Plan {
 public:
  // It goes on from where this one stands, and leaves it there.
  virtual std::unique_ptr<Plan> copy() const = 0;
};

}  // namespace photorig
