#include "host/methods/shared/scanning/flash_search.h"

#include <algorithm>
#include <cmath>

namespace photorig {
namespace {

// Over this much density, log response is a straight line to within 0.01 log units.
constexpr double kStep = 0.4;
constexpr double kWidestBracket = 0.45;
constexpr double kAtTheEnd = 0.03;

}  // namespace

FlashSearch::FlashSearch(std::vector<double> criteria, double clearest, double densest,
                         std::vector<double> filters)
    : criteria_(std::move(criteria)),
      clearest_(clearest),
      densest_(densest),
      filters_(std::move(filters)) {}

std::optional<double> FlashSearch::available(double wanted, double above, double below) const {
  if (filters_.empty()) return wanted;
  constexpr double kSame = 1e-6;
  std::optional<double> nearest;
  for (const double filter : filters_) {
    if (filter <= above + kSame || filter >= below - kSame) continue;
    if (!nearest || std::abs(filter - wanted) < std::abs(*nearest - wanted)) nearest = filter;
  }
  return nearest;
}

FlashSearch::Step FlashSearch::step(double criterion) const {
  const auto above =
      std::ranges::find_if(peaks_, [&](const auto& flash) { return flash.second >= criterion; });
  if (above == peaks_.end()) {
    const auto [density, peak] = *peaks_.rbegin();
    if (density <= clearest_ + kAtTheEnd) return {Result{Finding::kNotReached, density}};
    // A response grows no faster than the light, so a double step from here cannot go far beyond.
    const double stride = peak < criterion / 5 ? 2 * kStep : kStep;
    return {std::nullopt,
            available(std::max(density - stride, clearest_), -HUGE_VAL, density).value()};
  }
  if (above == peaks_.begin()) {
    if (above->first >= densest_ - kAtTheEnd) return {Result{Finding::kTooSensitive, above->first}};
    return {std::nullopt,
            available(std::min(above->first + kStep, densest_), above->first, HUGE_VAL).value()};
  }
  const auto below = std::prev(above);
  if (below->first - above->first > kWidestBracket) {
    const double middle = (below->first + above->first) / 2;
    if (const auto next = available(middle, above->first, below->first))
      return {std::nullopt, *next};
  }
  const double low = std::max(below->second, criterion / 100);
  const double share = std::log(criterion / low) / std::log(above->second / low);
  return {Result{Finding::kBracketed, std::lerp(below->first, above->first, share)}};
}

std::optional<double> FlashSearch::next_density() const {
  for (const double criterion : criteria_) {
    if (const Step next = step(criterion); !next.result) return next.next_density;
  }
  return std::nullopt;
}

std::optional<FlashSearch::Result> FlashSearch::result(double criterion) const {
  return step(criterion).result;
}

}  // namespace photorig
