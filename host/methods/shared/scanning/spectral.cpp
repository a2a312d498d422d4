#include "host/methods/shared/scanning/spectral.h"

#include <algorithm>

namespace photorig {
namespace {

using ByStatus = SpectralCurves::ByStatus;

ByStatus::const_iterator prevailing(const ByStatus& groups) {
  // Values and bounds come before faults. On a tie, the bound wins: it is the weaker claim.
  const auto rank = [](const auto& group) {
    const bool bound = is_bound(group.first);
    return std::tuple(bound || group.first == reading_status::kOk, group.second.n, bound);
  };
  return std::ranges::max_element(groups, {}, rank);
}

}  // namespace

bool is_bound(std::string_view status) {
  return status == reading_status::kNotReached || status == reading_status::kTooSensitive;
}

std::optional<double> Reading::log_value() const {
  if (status != reading_status::kOk) return std::nullopt;
  return log_sensitivity(*density, *k);
}

std::optional<double> Reading::log_bound() const {
  if (!is_bound(status)) return std::nullopt;
  return log_sensitivity(*bound_density, *k);
}

void SpectralCurves::add(const Reading& reading) {
  curves_[reading.criterion][reading.wavelength_nm][reading.status].add(
      reading.log_value().value_or(reading.log_bound().value_or(0)));
}

std::vector<SpectralPoint> spectral_curves(std::span<const Reading> readings) {
  SpectralCurves curves;
  for (const Reading& reading : readings) curves.add(reading);
  return curves.points();
}

std::vector<SpectralPoint> SpectralCurves::points() const {
  std::vector<SpectralPoint> points;
  for (const auto& [criterion, curve] : curves_) {
    const std::size_t first = points.size();
    std::optional<double> peak;
    for (const auto& [wavelength_nm, groups] : curve) {
      const auto& [status, values] = *prevailing(groups);
      points.push_back({criterion, wavelength_nm, status, values});
      if (status == reading_status::kOk) peak = std::max(peak.value_or(values.mean), values.mean);
    }
    for (SpectralPoint& point : std::span(points).subspan(first)) {
      point.values.mean -= peak.value_or(0);
    }
  }
  return points;
}

}  // namespace photorig
