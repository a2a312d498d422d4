#include "host/methods/shared/flashes/led_pick_up.h"

#include <algorithm>
#include <cmath>

#include "host/methods/shared/averaging/pulse_shape.h"

namespace photorig {
namespace {

constexpr double kPartS = 0.001;
constexpr double kFewestFlashes = 5;

}  // namespace

void LedPickUp::add(std::span<const double> lit, std::size_t onset, double rate_hz, double drive) {
  const auto reach = static_cast<std::size_t>(std::round(kPartS * rate_hz));
  if (reach == 0 || onset < 2 * reach || lit.size() <= onset + reach) return;
  // The sample at the onset may have been taken just before it.
  parts_ = std::min(sums_.size(), (lit.size() - onset - 1) / reach);
  const double before = mean_of(lit.first(onset).last(2 * reach));
  for (std::size_t i = 0; i < parts_; ++i) {
    const double jump = mean_of(lit.subspan(onset + 1 + i * reach, reach)) - before;
    sums_.at(i).products += drive * jump;
    sums_.at(i).squares += jump * jump;
  }
  drive_squares_ += drive * drive;
  ++flashes_;
}

// Pick-up overshoots and settles, and a response gathers speed. So the least of the first
// milliseconds has least of both.
std::optional<LedPickUp::Step> LedPickUp::step() const {
  if (flashes_ < kFewestFlashes || parts_ == 0) return std::nullopt;
  const double sign = std::copysign(1.0, sums_[0].products);
  const Sums least = std::ranges::min(std::span(sums_).first(parts_), {},
                                      [&](const Sums& each) { return sign * each.products; });
  const double size = least.products / drive_squares_;
  const double scatter = std::max(least.squares - size * least.products, 0.0) / (flashes_ - 1);
  return Step{sign * size > 0 ? size : 0, std::sqrt(scatter / drive_squares_), flashes_ - 1};
}

}  // namespace photorig
