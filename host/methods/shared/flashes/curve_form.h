// The step from a response to the light that gives it, on which every sensitivity rests that is
// taken from the size of a flash response.
#pragma once

#include <cmath>
#include <numbers>

namespace photorig {

// log light = offset + exponent log r - (compression / bend) log(1 - bend r), with r the response
// as a share of a large one. For a bend above 0 that includes Naka and Rushton's curve, and for one
// below a feedback cascade's steady state.
struct CurveForm {
  double offset = 0;
  double exponent = 1;
  double compression = 0;
  double bend = 0;

  double log_light(double share) const {
    const double compressed = bend == 0 ? share : -std::log1p(-bend * share) / bend;
    return offset + exponent * std::log10(share) + compression * compressed / std::numbers::ln10;
  }
  // Of log light against log share.
  double log_slope(double share) const {
    return exponent + compression * share / (1 - bend * share);
  }
};

}  // namespace photorig
