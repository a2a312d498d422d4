#include "host/methods/shared/flashes/response_curve.h"

#include <algorithm>

namespace photorig {
namespace {

using std::numbers::ln10;

// The form rises up to this share.
double end_of(const CurveForm& form) {
  constexpr double kJustBelow = 1 - 1e-12;
  double end = 4;
  if (form.bend > 0) end = std::min(end, kJustBelow / form.bend);
  if (form.log_slope(end) > 0) return end;
  return kJustBelow * form.exponent / (form.exponent * form.bend - form.compression);
}

}  // namespace

ResponseCurve::ResponseCurve(const CurveForm& form, double scale, double dimmest, double brightest)
    : form_(form),
      scale_(scale),
      dimmest_(dimmest),
      brightest_(brightest),
      least_share_(share_at(dimmest)),
      greatest_share_(share_at(brightest)) {}

ResponseCurve ResponseCurve::naka_rushton(double v_max, double exponent) {
  const double reach = std::pow(1000.0, 1 / exponent);
  return {{0, 1 / exponent, 1 / exponent, 1}, v_max, 1 / reach, reach};
}

// By Newton's steps in the share's logarithm, and by halving where one would leave the bracket.
double ResponseCurve::share_at(double light) const {
  constexpr int kMostSteps = 100;
  const double wanted = std::log10(light);
  double below = -100;
  double above = std::log(end_of(form_));
  double at = std::clamp(ln10 * (wanted - form_.offset) / form_.exponent, below,
                         std::max(above - 0.5, below));
  for (int i = 0; i < kMostSteps; ++i) {
    const double share = std::exp(at);
    const double miss = ln10 * (form_.log_light(share) - wanted);
    (miss > 0 ? above : below) = at;
    const double step = miss / form_.log_slope(share);
    // Near an asymptote the steps are small long before the miss is.
    if (std::abs(miss) < 1e-9 || above - below < 1e-15)
      return std::exp(std::clamp(at - step, below, above));
    at = at - step > below && at - step < above ? at - step : (below + above) / 2;
  }
  return std::exp(at);
}

double ResponseCurve::response_to(double light) const {
  if (light <= dimmest_) return scale_ * least_share_ * light / dimmest_;
  if (light <= brightest_) return scale_ * share_at(light);
  return scale_ * greatest_share_ + slope_at(brightest_) * std::log(light / brightest_);
}

double ResponseCurve::light_for(double response) const {
  const double share = response / scale_;
  if (share <= least_share_) return dimmest_ * share / least_share_;
  if (share <= greatest_share_) return std::pow(10.0, form_.log_light(share));
  return brightest_ * std::exp((response - scale_ * greatest_share_) / slope_at(brightest_));
}

double ResponseCurve::slope_at(double light) const {
  if (light <= dimmest_) return std::abs(response_to(light));
  const double share = light < brightest_ ? share_at(light) : greatest_share_;
  return scale_ * share / form_.log_slope(share);
}

double ResponseCurve::top() const { return last_response_with(kFlattenedShare); }

// On Naka and Rushton's curve that is 72% of the maximum.
double ResponseCurve::best_for_tests() const {
  constexpr double kSteepShare = 0.8;
  constexpr double kShareOfTop = 0.85;
  return std::min(last_response_with(kSteepShare), kShareOfTop * top());
}

double ResponseCurve::last_response_with(double share_of_steepest) const {
  constexpr int kSteps = 200;
  double steepest = 0;
  for (int i = 0; i < kSteps; ++i) {
    const double share = std::lerp(least_share_, greatest_share_, static_cast<double>(i) / kSteps);
    const double slope = share / form_.log_slope(share);
    if (slope < share_of_steepest * steepest) return scale_ * share;
    steepest = std::max(steepest, slope);
  }
  return scale_ * greatest_share_;
}

}  // namespace photorig
