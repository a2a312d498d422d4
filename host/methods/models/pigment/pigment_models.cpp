#include "host/methods/models/pigment/pigment_models.h"

#include <cmath>
#include <numbers>

namespace photorig {
namespace {

using Scale = ShapeParameter::Scale;
using Values = std::span<const double>;

// Two bands that lie closer than a band's half width merge into one, and any curve that is a little
// broader than the template would pass for such a pair.
constexpr double kResolvedPeaksNm = 50;

double alone(PigmentTemplate pigment, double peak_nm, Values, double nm) {
  return pigment(peak_nm, nm);
}

double on_a_floor(PigmentTemplate pigment, double peak_nm, Values values, double nm) {
  return pigment(peak_nm, nm) + values[0];
}

double self_screened(PigmentTemplate pigment, double peak_nm, Values values, double nm) {
  const double depth = std::numbers::ln10 * values[0];
  return std::expm1(-depth * pigment(peak_nm, nm)) / std::expm1(-depth);
}

// The peak is the mean of the two pigments' peaks by their shares, which is what a curve fixes.
double with_a2(PigmentTemplate pigment, double peak_nm, Values values, double nm) {
  const double share = values[0];
  const double a1_nm = peak_nm - share * values[1];
  return std::lerp(pigment(a1_nm, nm), govardovskii_a2_template(a1_nm + values[1], nm), share);
}

double with_second(PigmentTemplate pigment, double peak_nm, Values values, double nm) {
  return std::lerp(pigment(peak_nm, nm), pigment(values[1], nm), values[0]);
}

bool is_lesser_and_apart(double peak_nm, Values values) {
  // Noise may put the share of either of two equal pigments a little above a half.
  constexpr double kLargestShare = 0.52;
  return values[0] <= kLargestShare && std::abs(values[1] - peak_nm) >= kResolvedPeaksNm;
}

double filtered(PigmentTemplate pigment, double peak_nm, Values values, double nm) {
  const double density = values[0] / (1 + std::exp((nm - values[1]) / values[2]));
  return pigment(peak_nm, nm) * std::exp(-std::numbers::ln10 * density);
}

}  // namespace

double ShapeParameter::value(double z) const {
  if (scale == Scale::kLinear) return typical + spread * z;
  const double raised = typical * std::exp(spread * z);
  return scale == Scale::kPositive ? raised : raised / (raised + 1 - typical);
}

// The template's prior includes the cells that depart from it in no way that has a name. A filter
// of under half a log unit is mostly among those: it takes a precise curve to tell it from them.
const std::vector<PigmentModel>& pigment_models() {
  static const std::vector<double> across = {-1.2, -0.8, -0.4, 0, 0.4, 0.8, 1.2};
  static const std::vector<PigmentModel> models = {
      {"template", "one pigment", true, 0.85, {}, alone},
      {"floor",
       "a floor of stray light or noise",
       true,
       0.03,
       {{"floor_share", Scale::kPositive, 0.01, 1.5, {0}}},
       on_a_floor},
      {"self-screening",
       "self-screening",
       true,
       0.03,
       {{"peak_density", Scale::kPositive, 0.5, 1, {0}}},
       self_screened},
      {"a1-a2",
       "a mixture of A1 and A2",
       false,
       0.03,
       {{"a2_share", Scale::kShare, 0.5, 1.5, {0}}, {"a2_shift_nm", Scale::kLinear, 20, 25, {0}}},
       with_a2},
      {"second-pigment",
       "a second pigment or a coupled cell",
       false,
       0.03,
       {{"second_share", Scale::kShare, 0.1, 1.5, {-1, 1}},
        {"second_peak_nm", Scale::kLinear, 460, 100, across}},
       with_second,
       is_lesser_and_apart},
      {"filter",
       "a screening filter",
       false,
       0.03,
       {{"filter_density", Scale::kPositive, 1.2, 0.35, {-2, 1}},
        {"filter_edge_nm", Scale::kLinear, 460, 100, across},
        {"filter_width_nm", Scale::kPositive, 12, 0.5, {0}}},
       filtered}};
  return models;
}

}  // namespace photorig
