// A cell's V-log I curve, read either way. Responses count in the direction in which it answers.
#pragma once

#include "host/methods/shared/flashes/curve_form.h"

namespace photorig {

// Where the curve has flattened to this share of its steepest, a response stops telling the light.
inline constexpr double kFlattenedShare = 0.2;

class ResponseCurve {
 public:
  // The form's shares are of `scale`, and it holds between those lights. Below them the response is
  // in proportion to the light, also through 0, and above them it goes on with its logarithm.
  ResponseCurve(const CurveForm& form, double scale, double dimmest, double brightest);
  // With half of `v_max` at the light 1.
  static ResponseCurve naka_rushton(double v_max, double exponent);

  double response_to(double light) const;
  double light_for(double response) const;
  // The response's growth with the natural logarithm of the light.
  double slope_at(double light) const;
  // The largest response that gives a value. One above it gives a bound.
  double top() const;
  // The largest that still tells the light well, with room below the top.
  double best_for_tests() const;

 private:
  double share_at(double light) const;
  double last_response_with(double share_of_steepest) const;

  CurveForm form_;
  double scale_;
  double dimmest_;
  double brightest_;
  double least_share_;
  double greatest_share_;
};

}  // namespace photorig
