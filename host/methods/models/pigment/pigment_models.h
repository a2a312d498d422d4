// The shapes that a cell's spectral sensitivity may have: one pigment's template, and what alters
// it.
#pragma once

#include <cstddef>
#include <span>
#include <string_view>
#include <vector>

#include "host/methods/models/pigment/pigment_template.h"

namespace photorig {

// A model's parameter besides the peak. It is fitted as z, which has a standard normal prior.
struct ShapeParameter {
  enum class Scale { kLinear, kPositive, kShare };

  std::string_view name;  // with its unit
  Scale scale;
  double typical;
  double spread;               // the prior's sd: of the value, its logarithm or its log odds
  std::vector<double> starts;  // as z

  double value(double z) const;
};

struct PigmentModel {
  using Shape = double (*)(PigmentTemplate, double lambda_max_nm, std::span<const double> values,
                           double wavelength_nm);

  std::string_view name;
  std::string_view cause;  // as part of a sentence
  bool is_one_pigment;     // and peaks where that does
  double prior;
  std::vector<ShapeParameter> parameters;
  Shape shape;
  // Whether the values describe a cell of this kind. Null if all do.
  bool (*admits)(double lambda_max_nm, std::span<const double> values) = nullptr;
};

inline constexpr std::size_t kMostShapeParameters = 3;

const std::vector<PigmentModel>& pigment_models();
inline const PigmentModel& template_alone() { return pigment_models().front(); }

}  // namespace photorig
