#include "host/methods/shared/measures/presence.h"

#include <algorithm>
#include <cmath>

#include "host/methods/shared/averaging/pulse_shape.h"
#include "host/numerics/moments.h"

namespace photorig {
namespace {

// That noise alone passes for a response, in one direction and at one smoothing.
constexpr double kFalseAlarms = 5e-4;
// Slow noise leaves a sweep few independent stretches to tell its size from.
constexpr double kIndependentStretches = 4;
// In standard errors. A response that stands so high needs no more smoothing.
constexpr double kPlainHeight = 30;
// What repeats in every sweep without the flash, as hum can, is in the baseline too.
constexpr double kBeyondRepeatedNoise = 3;
constexpr std::size_t kFewestStretches = 8;
// Of the excursion. A straight line leaves more than this of a response.
constexpr double kMostLeftByLine = 0.3;
constexpr double kStraight = 0.01;

// The largest excursion at one smoothing.
struct Excursion {
  std::size_t reach = 0;
  double height = 0;  // signed
  double se = 0;      // at its place
  double noise = 0;   // over all places
  double chance = 0;  // that is allowed to each place
  double needed = 0;  // the height that is beyond that noise

  double standing() const { return std::abs(height) / needed; }
};

Excursion excursion_at(const FramedResponse& response, std::size_t reach) {
  const std::vector<double> smooth = box_means(response.mean, reach);
  const double baseline = response.baseline_of(response.mean);
  std::size_t top = response.from;
  for (std::size_t i = response.from; i < response.to; ++i) {
    if (std::abs(smooth[i] - baseline) > std::abs(smooth[top] - baseline)) top = i;
  }
  const auto samples = static_cast<double>(response.to - response.from);
  Moments here;
  Moments everywhere;
  for (const std::vector<double>& deviation : response.deviations) {
    const std::vector<double> its = box_means(deviation, reach);
    const double level = response.baseline_of(deviation);
    double squares = 0;
    for (std::size_t i = response.from; i < response.to; ++i)
      squares += (its[i] - level) * (its[i] - level);
    everywhere.add(squares / samples);
    here.add(std::pow(its[top] - level, 2));
  }
  Excursion found{
      .reach = reach,
      .height = smooth[top] - baseline,
      .se = std::hypot(std::sqrt(here.mean), response.doubt.empty() ? 0 : response.doubt[top]),
      .noise = std::sqrt(everywhere.mean),
      .chance = kFalseAlarms * static_cast<double>(2 * reach + 1) / samples};
  found.needed = std::max(found.noise * FramedResponse::threshold(
                                            found.chance, kIndependentStretches * response.freedom),
                          response.least_step());
  return found;
}

bool stands_out(const FramedResponse& response, const Excursion& found) {
  const double height = std::abs(found.height);
  const std::optional<double> baseline_sd = response.baseline_sd(found.reach);
  if (height <= response.least_step() || height <= kInSeveralSweeps * found.se ||
      height <= kBeyondRepeatedNoise * baseline_sd.value_or(0)) {
    return false;
  }
  if (response.n == 1) return height > kBeyondBaseline * baseline_sd.value_or(found.noise);
  if (response.n == 2 && baseline_sd && height > kBeyondBaseline * *baseline_sd) return true;
  return height > found.needed ||
         height > found.se * FramedResponse::threshold(found.chance, response.freedom);
}

// Drift is the same in every sweep, so their scatter does not show it.
bool is_only_drift(const FramedResponse& response, const Excursion& found) {
  const std::size_t first = std::min(response.baseline_from, response.from);
  const auto trace = std::span(response.mean).subspan(first, response.to - first);
  const double level = mean_of(trace);
  const double middle = static_cast<double>(trace.size() - 1) / 2;
  double products = 0;
  double squares = 0;
  for (std::size_t i = 0; i < trace.size(); ++i) {
    const double place = static_cast<double>(i) - middle;
    products += place * (trace[i] - level);
    squares += place * place;
  }
  std::vector<double> left(trace.size());
  for (std::size_t i = 0; i < trace.size(); ++i)
    left[i] = trace[i] - level - products / squares * (static_cast<double>(i) - middle);
  const double largest = largest_of(box_means(left, found.reach));
  const double height = std::abs(found.height);
  return largest < std::clamp(found.needed, kStraight * height, kMostLeftByLine * height);
}

}  // namespace

Presence presence_of(const FramedResponse& response) {
  Excursion best = excursion_at(response, 0);
  for (std::size_t reach = 1; std::abs(best.height) < kPlainHeight * best.noise &&
                              (2 * reach + 1) * kFewestStretches <= response.to - response.from;
       reach = 2 * reach + 1) {
    const Excursion smoother = excursion_at(response, reach);
    if (smoother.standing() > best.standing()) best = smoother;
  }
  if (!stands_out(response, best))
    return {"no response stands out from the noise. Give more light, or average more sweeps"};
  if (is_only_drift(response, best))
    return {"no response stands out from the baseline's steady drift"};
  return {"", best.reach, best.height < 0 ? -1.0 : 1.0, best.noise};
}

}  // namespace photorig
