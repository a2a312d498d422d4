// Whether an average holds a response at all, and how much smoothing shows it.
#pragma once

#include "host/methods/shared/measures/framed_response.h"

namespace photorig {

struct Presence {
  std::string absence;    // why there is no response; empty if there is one
  std::size_t reach = 0;  // of the box means in which it stands out
  double sign = 1;
  double noise = 0;  // of those means, from the baseline
};

Presence presence_of(const FramedResponse& response);

}  // namespace photorig
