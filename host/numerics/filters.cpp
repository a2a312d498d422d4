#include "host/numerics/filters.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <complex>
#include <numbers>

#include "host/numerics/dot.h"
#include "protocols/errors.h"

namespace photorig {
namespace {

using Pole = std::complex<double>;
using Section = RecursiveFilter::Section;

constexpr double kPi = std::numbers::pi;
// A start is forgotten after this many of the slowest pole's time constants.
constexpr double kTimesToSettle = 7;
constexpr double kGaussianReach = 5;  // in standard deviations

void check_corner(double corner_hz, double rate_hz) {
  if (corner_hz > 0 && corner_hz < rate_hz / 2) return;
  throw InputError(
      fmt::format("a filter's corner must lie between 0 and half the sample rate, {:g} Hz, and "
                  "{:g} Hz does not",
                  rate_hz / 2, corner_hz));
}

// The frequency that the bilinear transform, s = (z - 1) / (z + 1), moves to the corner.
double warped(double corner_hz, double rate_hz) {
  check_corner(corner_hz, rate_hz);
  return std::tan(kPi * corner_hz / rate_hz);
}

// Of (n2 s^2 + n1 s + n0) / (s^2 + d1 s + d0).
Section bilinear(double n2, double n1, double n0, double d1, double d0) {
  const double a0 = 1 + d1 + d0;
  return {(n2 + n1 + n0) / a0, 2 * (n0 - n2) / a0, (n2 - n1 + n0) / a0, 2 * (d0 - 1) / a0,
          (1 - d1 + d0) / a0};
}

// Of (n1 s + n0) / (s + d0).
Section bilinear(double n1, double n0, double d0) {
  return {(n1 + n0) / (1 + d0), (n0 - n1) / (1 + d0), 0, (d0 - 1) / (1 + d0), 0};
}

Section low_pass_of(Pole pole) {
  return bilinear(0, 0, std::norm(pole), -2 * pole.real(), std::norm(pole));
}

// One of each conjugate pair. An odd order has the pole -1 besides.
std::vector<Pole> butterworth_poles(int order) {
  std::vector<Pole> poles(static_cast<std::size_t>(order / 2));
  for (std::size_t i = 0; i < poles.size(); ++i)
    poles[i] = std::polar(1.0, kPi / 2 + kPi * (static_cast<double>(i) + 0.5) / order);
  return poles;
}

double slowest_samples(std::span<const Section> sections) {
  double radius = 0;
  for (const Section& each : sections) {
    const Pole root = std::sqrt(Pole(each.a1 * each.a1 / 4 - each.a2));
    radius = std::max({radius, std::abs(root - each.a1 / 2), std::abs(root + each.a1 / 2)});
  }
  return -1 / std::log(radius);
}

// Mirrored at both ends, which keeps the level there. Turning it about the last sample would keep
// the slope too, but also all of that sample's noise.
std::vector<double> mirrored(std::span<const double> values, std::size_t margin) {
  std::vector<double> longer(values.size() + 2 * margin);
  std::ranges::copy(values, std::span(longer).subspan(margin).begin());
  for (std::size_t i = 1; i <= margin; ++i) {
    longer[margin - i] = values[i];
    longer[margin + values.size() - 1 + i] = values[values.size() - 1 - i];
  }
  return longer;
}

std::size_t margin_for(double samples, std::span<const double> values) {
  return static_cast<std::size_t>(
      std::min(std::ceil(samples), static_cast<double>(values.size() - 1)));
}

}  // namespace

RecursiveFilter RecursiveFilter::low_pass(double corner_hz, double rate_hz, int order) {
  const double corner = warped(corner_hz, rate_hz);
  std::vector<Section> sections;
  for (const Pole pole : butterworth_poles(order)) sections.push_back(low_pass_of(corner * pole));
  if (order % 2 == 1) sections.push_back(bilinear(0, corner, corner));
  return RecursiveFilter(std::move(sections));
}

RecursiveFilter RecursiveFilter::high_pass(double corner_hz, double rate_hz, int order) {
  const double corner = warped(corner_hz, rate_hz);
  std::vector<Section> sections;
  for (const Pole pole : butterworth_poles(order))
    sections.push_back(bilinear(1, 0, 0, -2 * corner * pole.real(), corner * corner));
  if (order % 2 == 1) sections.push_back(bilinear(1, 0, corner));
  return RecursiveFilter(std::move(sections));
}

RecursiveFilter RecursiveFilter::band_pass(double from_hz, double to_hz, double rate_hz,
                                           int order) {
  const double low = warped(from_hz, rate_hz);
  const double high = warped(to_hz, rate_hz);
  if (low >= high)
    throw InputError(fmt::format("a filter from {:g} to {:g} Hz passes nothing", from_hz, to_hz));
  const double width = high - low;
  std::vector<Section> sections;
  for (const Pole prototype : butterworth_poles(order)) {
    const Pole middle = prototype * width / 2.0;
    const Pole root = std::sqrt(middle * middle - low * high);
    for (const Pole pole : {middle + root, middle - root})
      sections.push_back(bilinear(0, width, 0, -2 * pole.real(), std::norm(pole)));
  }
  if (order % 2 == 1) sections.push_back(bilinear(0, width, 0, width, low * high));
  return RecursiveFilter(std::move(sections));
}

RecursiveFilter RecursiveFilter::bessel_low_pass(double corner_hz, double rate_hz) {
  const double corner = warped(corner_hz, rate_hz);
  // The roots of s^4 + 10 s^3 + 45 s^2 + 105 s + 105, over its frequency of half power.
  return RecursiveFilter({low_pass_of(corner * Pole(-1.37006783055, 0.41024971749)),
                          low_pass_of(corner * Pole(-0.99520876435, 1.25710573945))});
}

void RecursiveFilter::settle_at(double value) {
  for (const Section& each : sections_) {
    const double out = value * (each.b0 + each.b1 + each.b2) / (1 + each.a1 + each.a2);
    states_.push_back({out - each.b0 * value, each.b2 * value - each.a2 * out});
    value = out;
  }
}

double RecursiveFilter::next(double value) {
  if (states_.empty()) settle_at(value);
  for (std::size_t i = 0; i < sections_.size(); ++i) {
    const Section& each = sections_[i];
    State& state = states_[i];
    const double out = each.b0 * value + state.first;
    state = {each.b1 * value - each.a1 * out + state.second, each.b2 * value - each.a2 * out};
    value = out;
  }
  return value;
}

std::vector<double> RecursiveFilter::forwards(std::span<const double> values) const {
  RecursiveFilter fresh(sections_);
  std::vector<double> filtered(values.begin(), values.end());
  for (double& value : filtered) value = fresh.next(value);
  return filtered;
}

std::vector<double> RecursiveFilter::both_ways(std::span<const double> values) const {
  if (values.empty()) return {};
  const std::size_t margin = margin_for(kTimesToSettle * slowest_samples(sections_), values);
  std::vector<double> longer = forwards(mirrored(values, margin));
  RecursiveFilter back(sections_);
  for (std::size_t i = longer.size(); i-- > margin;) longer[i] = back.next(longer[i]);
  const auto inside = std::span(longer).subspan(margin, values.size());
  return {inside.begin(), inside.end()};
}

double gaussian_sigma_s(double corner_hz) {
  return std::sqrt(std::numbers::ln2) / (2 * kPi * corner_hz);
}

std::vector<double> gaussian_filtered(std::span<const double> values, double corner_hz,
                                      double rate_hz) {
  check_corner(corner_hz, rate_hz);
  if (values.empty()) return {};
  const double sigma = gaussian_sigma_s(corner_hz) * rate_hz;
  const std::size_t margin = margin_for(kGaussianReach * sigma, values);
  std::vector<double> weights(2 * margin + 1);
  double total = 0;
  for (std::size_t i = 0; i < weights.size(); ++i) {
    const double away = (static_cast<double>(i) - static_cast<double>(margin)) / sigma;
    weights[i] = std::exp(-away * away / 2);
    total += weights[i];
  }
  const std::vector<double> longer = mirrored(values, margin);
  std::vector<double> filtered(values.size());
  for (std::size_t i = 0; i < filtered.size(); ++i)
    filtered[i] = dot(weights, std::span(longer).subspan(i, weights.size())) / total;
  return filtered;
}

}  // namespace photorig
