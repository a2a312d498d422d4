#include "host/numerics/phasor.h"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace photorig {
namespace {

constexpr double kTwoPi = 2 * std::numbers::pi;

}  // namespace

double degrees(double radians) { return radians * 180 / std::numbers::pi; }

template <class Code>
SinusoidFit fit_sinusoid(const Code* codes, std::size_t count, std::size_t stride,
                         double first_turns, double turns_per_sample) {
  // Rounding in the repeated rotation stays below 1e-8 over the longest sweep.
  const Phasor rotation = std::polar(1.0, kTwoPi * turns_per_sample);
  double c = std::cos(kTwoPi * first_turns);
  double s = std::sin(kTwoPi * first_turns);
  double sum_s = 0, sum_c = 0, sum_y = 0, ss = 0, cc = 0, sc = 0, ys = 0, yc = 0;
  for (std::size_t i = 0; i < count; ++i) {
    const double y = codes[i * stride] - codes[0];
    sum_s += s, sum_c += c, sum_y += y;
    ss += s * s, cc += c * c, sc += s * c, ys += y * s, yc += y * c;
    const double next_c = c * rotation.real() - s * rotation.imag();
    s = s * rotation.real() + c * rotation.imag();
    c = next_c;
  }
  const auto n = static_cast<double>(count);
  ss -= sum_s * sum_s / n, cc -= sum_c * sum_c / n, sc -= sum_s * sum_c / n;
  ys -= sum_y * sum_s / n, yc -= sum_y * sum_c / n;
  const Phasor phasor = Phasor(ys * cc - yc * sc, yc * ss - ys * sc) / (ss * cc - sc * sc);
  return {phasor, codes[0] + (sum_y - phasor.real() * sum_s - phasor.imag() * sum_c) / n};
}

template SinusoidFit fit_sinusoid(const std::uint16_t*, std::size_t, std::size_t, double, double);
template SinusoidFit fit_sinusoid(const double*, std::size_t, std::size_t, double, double);

void subtract_sinusoid(std::span<double> values, double turns_per_sample) {
  const Phasor rotation = std::polar(1.0, kTwoPi * turns_per_sample);
  Phasor wave = fit_sinusoid(values.data(), values.size(), 1, 0, turns_per_sample).phasor;
  for (double& value : values) {
    value -= wave.imag();
    wave *= rotation;
  }
}

void PhasorAverage::add(Phasor value) {
  const double real_deviation = value.real() - real_.mean;
  real_.add(value.real());
  imaginary_.add(value.imag());
  products_ += real_deviation * (value.imag() - imaginary_.mean);
}

std::optional<double> PhasorAverage::se_along(double angle) const {
  if (n() < 2) return std::nullopt;
  const double c = std::cos(angle);
  const double s = std::sin(angle);
  const double squares = c * c * real_.squares + 2 * c * s * products_ + s * s * imaginary_.squares;
  return std::sqrt(std::max(squares, 0.0) / static_cast<double>(n() * (n() - 1)));
}

std::optional<double> PhasorAverage::across_se() const {
  return se_along(std::arg(mean()) + kTwoPi / 4);
}

std::optional<double> PhasorAverage::relative_se() const {
  if (n() < 2) return std::nullopt;
  return std::max(*size_se(), *across_se()) / std::abs(mean());
}

std::optional<double> PhasorAverage::angle_se_deg() const {
  const std::optional<double> across = across_se();
  if (!across) return std::nullopt;
  return std::min(degrees(*across / std::abs(mean())), 180.0);
}

}  // namespace photorig
