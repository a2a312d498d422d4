#include "host/numerics/unwrapping.h"

#include <algorithm>
#include <cmath>

namespace photorig {
namespace {

// Adaptation makes slow sinusoids lead by about this much.
constexpr double kUsualLeadDeg = 15;
constexpr double kLargestLeadDeg = 45;
constexpr double kLargestRiseDeg = 75;
// A first lag of this size makes a start e times less likely, as an inverted response does.
constexpr double kUsualFirstLagDeg = 200;
constexpr double kLargestMisfitDeg = 170;
// The curve is in doubt if it begins on a slope steeper than this, or falls by kSteepFall in a step
// of over kWideStep.
constexpr double kSteepStart = -2;
constexpr double kSteepFall = 5;
constexpr double kWideStep = 2.8;
constexpr double kLeap = 6;

double on_nearest_turn(double angle_deg, double expected_deg) {
  return angle_deg + 360 * std::round((expected_deg - angle_deg) / 360);
}

// Of log gain against log frequency.
double slope_between(const BodePoint& low, const BodePoint& high) {
  const double slope = std::log(std::abs(high.response) / std::abs(low.response)) /
                       std::log(high.frequency_hz / low.frequency_hz);
  return std::isfinite(slope) ? slope : 0;
}

// Over a step wide enough that noise does not set it.
double first_slope(std::span<const BodePoint> points) {
  const auto far = std::ranges::find_if(points, [&](const BodePoint& point) {
    return point.frequency_hz > 1.4 * points[0].frequency_hz;
  });
  return slope_between(points[0], far == points.end() ? points.back() : *far);
}

struct Path {
  std::vector<double> degrees;
  double cost = 0;  // minus the logarithm of its likelihood
  double worst_misfit_deg = 0;
  bool inverted = false;
};

double half_square(double x) { return x * x / 2; }

Path follow(std::span<const BodePoint> points, double origin_deg, int first_turn) {
  const auto angle = [&](std::size_t i) { return degrees(std::arg(points[i].response)); };
  Path path{{on_nearest_turn(angle(0), origin_deg - 90 - 360 * first_turn)}};
  path.inverted = origin_deg != 0;
  const double first_deg = path.degrees[0] - origin_deg;
  const double start_slope = first_slope(points);
  // Where the gain is still flat, a large lag is less likely yet.
  path.cost = (origin_deg == 0 ? 0 : 1) + half_square(std::max(first_deg, 0.0) / kLargestLeadDeg) +
              std::max(-first_deg, 0.0) / kUsualFirstLagDeg * (start_slope > -1 ? 2 : 1);
  double earlier_hz = 0;
  // Over a long first step, a few degrees of noise or of lead would be drawn out into whole turns.
  const bool leaps = points.size() > 1 && points[1].frequency_hz > kLeap * points[0].frequency_hz;
  double earlier_deg = origin_deg + std::max(first_deg, leaps ? -kUsualLeadDeg : kUsualLeadDeg);
  for (std::size_t i = 1; i < points.size(); ++i) {
    const double last_hz = points[i - 1].frequency_hz;
    const double last_deg = path.degrees.back();
    if (points[i].frequency_hz <= last_hz) {
      path.degrees.push_back(on_nearest_turn(angle(i), last_deg));
      continue;
    }
    // While the gain is flat, lag grows with frequency, as a delay's does. The steeper the gain
    // falls, the nearer the lag is to its limit, and the more it grows like the logarithm.
    const double power = std::clamp(1 + slope_between(points[i - 1], points[i]) / 6, 0.05, 1.0);
    const auto axis = [&](double frequency_hz) { return std::pow(frequency_hz, power); };
    const double trend = (last_deg - earlier_deg) / (axis(last_hz) - axis(earlier_hz));
    const double step_deg = std::min(trend, 0.0) * (axis(points[i].frequency_hz) - axis(last_hz));
    double next_deg = on_nearest_turn(angle(i), last_deg + step_deg);
    if (next_deg > last_deg + kLargestRiseDeg) next_deg -= 360;
    const double misfit_deg = std::abs(next_deg - last_deg - step_deg);
    const double leeway_deg = 10 + 25 * std::log(points[i].frequency_hz / last_hz) - step_deg / 5;
    path.cost += half_square(misfit_deg / leeway_deg) + std::log(leeway_deg);
    path.worst_misfit_deg = std::max(path.worst_misfit_deg, misfit_deg + leeway_deg / 2);
    if (earlier_hz == 0) {
      // A gain cannot fall without lag: three stages give about 70 degrees times the slope's root.
      const double least_lag_deg = 70 * std::sqrt(std::max(-start_slope - 0.3, 0.0)) - 30;
      const double lag_deg = origin_deg - (last_deg + next_deg) / 2;
      path.cost += half_square(std::max(least_lag_deg - lag_deg, 0.0) / 40);
    }
    earlier_hz = last_hz;
    earlier_deg = last_deg;
    path.degrees.push_back(next_deg);
  }
  return path;
}

}  // namespace

UnwrappedPhases unwrap_phases(std::span<const BodePoint> points) {
  if (points.empty()) return {};
  if (points.back().frequency_hz == points[0].frequency_hz) {
    Path path = follow(points, 0, 0);
    const bool odd = path.degrees[0] > kLargestLeadDeg || path.degrees[0] < -kUsualFirstLagDeg;
    return {std::move(path.degrees), odd};
  }
  std::vector<Path> paths = {follow(points, 0, 0), follow(points, -180, 0), follow(points, 0, 1),
                             follow(points, -180, 1)};
  std::ranges::stable_sort(paths, {}, &Path::cost);
  const Path& best = paths[0];
  bool doubtful = best.worst_misfit_deg > kLargestMisfitDeg || first_slope(points) < kSteepStart;
  for (const Path& other : paths)
    doubtful = doubtful || (other.cost < best.cost + 1 && other.degrees != best.degrees);
  for (std::size_t i = 1; i < points.size(); ++i) {
    doubtful =
        doubtful || (points[i].frequency_hz > kWideStep * points[i - 1].frequency_hz &&
                     kSteepFall * std::abs(points[i].response) < std::abs(points[i - 1].response));
  }
  return {best.degrees, doubtful, best.inverted};
}

}  // namespace photorig
