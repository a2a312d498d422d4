#include "host/methods/shared/scanning/sensitivity_drift.h"

#include <gsl/gsl_cdf.h>

#include <algorithm>
#include <cmath>

namespace photorig {
namespace {

constexpr std::size_t kHighestDegree = 4;
// A term beyond the linear one is kept if chance would give it this seldom.
constexpr double kTermChance = 0.02;

}  // namespace

std::optional<SensitivityDrift> SensitivityDrift::fit(std::span<const Visit> visits,
                                                      double reference_nm) {
  Visits values;
  Moments spread;
  for (const Visit& visit : visits) {
    if (visit.wavelength_nm != reference_nm || visit.kind != Visit::Kind::kValue) continue;
    values.push_back(visit);
    spread.add(visit.log_sensitivity);
  }
  if (values.size() < 2) return std::nullopt;
  const auto sum = [&](auto term) {
    double total = 0;
    for (const Visit& visit : values) total += term(visit.time_s, visit.log_sensitivity);
    return total;
  };

  SensitivityDrift drift;
  drift.first_s_ = values.front().time_s;
  drift.last_s_ = values.back().time_s;
  drift.constant_ = 1 / std::sqrt(static_cast<double>(values.size()));
  double squares = spread.squares;
  std::size_t kept = 1;
  for (std::size_t degree = 1; degree <= std::min(kHighestDegree, values.size() - 1); ++degree) {
    const double centre_s =
        sum([&](double t, double) { return t * std::pow(drift.basis(degree - 1, t), 2); });
    drift.steps_.push_back({centre_s, 1});
    drift.steps_.back().norm_s =
        std::sqrt(sum([&](double t, double) { return std::pow(drift.basis(degree, t), 2); }));
    const double coefficient = sum([&](double t, double y) { return y * drift.basis(degree, t); });
    drift.coefficients_.push_back(coefficient);
    squares = std::max(squares - coefficient * coefficient, 0.0);
    const auto freedom = static_cast<double>(values.size() - degree - 1);
    if (freedom == 0) break;
    const double scatter = std::sqrt(squares / freedom);
    if (degree == 1 ||
        std::abs(coefficient) > scatter * gsl_cdf_tdist_Qinv(kTermChance / 2, freedom)) {
      kept = degree;
      drift.scatter_log_ = scatter;
    }
  }
  drift.coefficients_.resize(kept);
  return drift;
}

double SensitivityDrift::basis(std::size_t degree, double time_s) const {
  double before = 0;
  double value = constant_;
  double norm_s = 0;
  for (const Step& step : std::span(steps_).first(degree)) {
    const double next = ((time_s - step.centre_s) * value - norm_s * before) / step.norm_s;
    before = value;
    value = next;
    norm_s = step.norm_s;
  }
  return value;
}

double SensitivityDrift::unit_error(std::size_t term, double time_s) const {
  // A polynomial says little beyond its points, so it is held at their ends.
  return basis(term + 1, std::clamp(time_s, first_s_, last_s_)) - basis(term + 1, first_s_);
}

double SensitivityDrift::at(double time_s) const {
  double drift_log = 0;
  for (std::size_t term = 0; term < terms(); ++term) {
    drift_log += coefficients_[term] * unit_error(term, time_s);
  }
  return drift_log;
}

std::vector<Reading> SensitivityDrift::taken_from(std::vector<Reading> readings) const {
  for (Reading& reading : readings) {
    const double drift_log = at(reading.time_s);
    if (reading.density) *reading.density -= drift_log;
    if (reading.bound_density) *reading.bound_density -= drift_log;
  }
  return readings;
}

Visits SensitivityDrift::taken_from(Visits visits) const {
  for (Visit& visit : visits) visit.log_sensitivity -= at(visit.time_s);
  return visits;
}

}  // namespace photorig
