#include "host/gui/display_filters.h"

#include <fmt/format.h>

#include <cmath>

namespace photorig::gui {
namespace {

// The notch's edges lie this factor from its middle. It settles in a quarter of a second.
constexpr double kNotchReach = 1.04;

}  // namespace

DisplayFilters DisplayFilters::at_rate(double rate_hz) const {
  const auto allowed = [rate_hz](double hz) { return hz * kNotchReach < rate_hz / 2 ? hz : 0; };
  return {allowed(low_pass_hz), allowed(high_pass_hz), allowed(notch_hz)};
}

std::string DisplayFilters::text() const {
  std::vector<std::string> parts;
  if (low_pass_hz > 0) parts.push_back(fmt::format("low-pass {:g} Hz", low_pass_hz));
  if (high_pass_hz > 0) parts.push_back(fmt::format("high-pass {:g} Hz", high_pass_hz));
  if (notch_hz > 0) parts.push_back(fmt::format("notch {:g} Hz", notch_hz));
  return fmt::format("{}", fmt::join(parts, ", "));
}

FilterChain::FilterChain(const DisplayFilters& filters, double rate_hz) {
  if (const double hz = filters.notch_hz; hz > 0) {
    hum_ = RecursiveFilter::band_pass(hz / kNotchReach, hz * kNotchReach, rate_hz, 1);
  }
  if (filters.low_pass_hz > 0) {
    passes_.push_back(RecursiveFilter::bessel_low_pass(filters.low_pass_hz, rate_hz));
  }
  if (filters.high_pass_hz > 0) {
    passes_.push_back(RecursiveFilter::high_pass(filters.high_pass_hz, rate_hz, 1));
  }
}

float FilterChain::next(float value) {
  if (std::isnan(value)) {
    if (hum_) hum_->restart();
    for (RecursiveFilter& pass : passes_) pass.restart();
    return value;
  }
  double filtered = hum_ ? value - hum_->next(value) : value;
  for (RecursiveFilter& pass : passes_) filtered = pass.next(filtered);
  return static_cast<float>(filtered);
}

}  // namespace photorig::gui
