// The curve through an intensity series, with its own error.
#pragma once

#include "host/methods/shared/flashes/flash_noise.h"
#include "host/methods/shared/flashes/response_curve.h"

namespace photorig {

struct MeasuredCurve {
  // The share of a standard error by which each of `moved` differs.
  static constexpr double kMovedShare = 0.01;

  // None if too few of the responses rise with the light. With `steady`, a change of sensitivity is
  // left in.
  static std::optional<MeasuredCurve> fit(std::span<const FlashPoint> series, bool steady);

  // Of the ratio of the lights that give a fifth and four fifths of the top.
  double relative_se() const;
  // The light that a flash seems to have had over that which it had, as a natural logarithm.
  double excess_of(const FlashPoint& flash) const;

  ResponseCurve curve;
  // One for each of the independent errors that the curve has. They are common to all responses
  // that are read through it.
  std::vector<ResponseCurve> moved;
  double freedom = 0;
  // Of single responses between a fifth and four fifths of the top, in excess_of().
  double scatter = 0;
  std::optional<Estimate> run_down;
  double middle_s = 0;
};

}  // namespace photorig
