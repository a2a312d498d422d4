#include "host/methods/flash_scan/intensity_curve.h"

#include <algorithm>
#include <cmath>

#include "host/numerics/least_squares.h"

namespace photorig {
namespace {

constexpr std::size_t kFewestFlashes = 5;
// Dim responses grow with a power of the light near 1. Far below that, the peak is the noise's.
constexpr double kLeastExponent = 0.5;
constexpr double kFootShare = 0.1;
constexpr int kSlopeChecks = 50;

// Drops the dim flashes, up to and including the last two that do not clearly differ.
std::span<const SeriesFlash> above_noise(std::span<const SeriesFlash> series) {
  for (std::size_t i = series.size(); i-- > 1;) {
    const SeriesFlash& dimmer = series[i - 1];
    const double exponent = dimmer.peak < kFootShare * series.back().peak ? kLeastExponent : 0;
    const double growth = std::pow(10.0, exponent * (series[i].log_quanta - dimmer.log_quanta));
    if (dimmer.peak <= 0 || series[i].peak <= growth * dimmer.peak) return series.subspan(i + 1);
  }
  return series;
}

// The last is ln(1 - bend), which keeps the greatest response on the curve.
CurveForm form_of(std::span<const double> parameters) {
  return {parameters[0], parameters[1], parameters[2], -std::expm1(parameters[3])};
}

}  // namespace

std::optional<IntensityCurve> IntensityCurve::fit(std::span<const SeriesFlash> series) {
  series = above_noise(below_saturation(series));
  if (series.size() < kFewestFlashes) return std::nullopt;
  IntensityCurve curve;
  curve.least_ = series.front().peak;
  curve.greatest_ = series.back().peak;
  const Residuals residuals = [&](std::span<const double> parameters, std::span<double> out) {
    curve.form_ = form_of(parameters);
    for (std::size_t i = 0; i < series.size(); ++i)
      out[i] = curve.log_quanta(series[i].peak) - series[i].log_quanta;
  };
  const std::optional<LeastSquares> best = least_squares(residuals, series.size(), {-1, 1, 1, -1});
  if (!best) return std::nullopt;
  curve.form_ = form_of(best->parameters);
  curve.scatter_log_ = std::sqrt(best->squares / best->degrees_of_freedom());
  for (int i = 0; i <= kSlopeChecks; ++i) {
    const double response =
        std::lerp(curve.least_, curve.greatest_, static_cast<double>(i) / kSlopeChecks);
    if (curve.log_slope(response) <= 0) return std::nullopt;
  }
  return curve;
}

double IntensityCurve::log_slope(double response) const {
  return form_.log_slope(response / greatest_);
}

double IntensityCurve::log_quanta(double response) const {
  const double within = std::clamp(response, least_, greatest_);
  return form_.log_light(within / greatest_) + log_slope(within) * std::log10(response / within);
}

}  // namespace photorig
