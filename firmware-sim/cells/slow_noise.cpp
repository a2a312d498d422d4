// Correlated noise, with the spectrum of a housefly's photoreceptor.
//
// In the dark that cell's variance grows only a little from octave to octave, up to 200 Hz. So does
// that of a sum of Lorentzians, two octaves apart. What light adds lies mostly below 64 Hz.
#include <array>
#include <cmath>
#include <numbers>
#include <span>
#include <utility>
#include <vector>

#include "firmware-sim/cells/cell.h"

namespace photorig::sim {
namespace {

constexpr std::array kDarkCornersHz = {0.15, 0.6, 2.4, 9.6, 38.4, 153.6};
constexpr std::array kLightCornersHz = {0.6, 2.4, 9.6, 38.4};
constexpr double kVarianceGrowth = 1.2;  // from one corner to the next
constexpr std::uint32_t kFirstDarkStream = 40;
constexpr std::uint32_t kFirstLightStream = 50;

// An Ornstein-Uhlenbeck process. It is drawn at knots of its own and joined by straight lines, so
// its course does not depend on when it is looked at.
class Lorentzian {
 public:
  Lorentzian(double corner_hz, double variance, std::uint64_t seed, std::uint32_t stream)
      : knots_per_s_(kKnotsPerTau * 2 * std::numbers::pi * corner_hz),
        kept_(std::exp(-1 / kKnotsPerTau)),
        noise_(seed, stream) {
    // The lines between knots have less variance than the knots.
    const double knot_sd = std::sqrt(variance * 3 / (2 + kept_));
    fresh_sd_ = knot_sd * std::sqrt(1 - kept_ * kept_);
    next_ = knot_sd * noise_.gaussian();
  }

  // Time only goes forwards.
  double at(double time_s) {
    const double knots = time_s * knots_per_s_;
    while (static_cast<double>(next_knot_) <= knots) {
      last_ = std::exchange(next_, kept_ * next_ + fresh_sd_ * noise_.gaussian());
      ++next_knot_;
    }
    return next_ + (last_ - next_) * (static_cast<double>(next_knot_) - knots);
  }

 private:
  static constexpr double kKnotsPerTau = 3;

  double knots_per_s_;
  double kept_;
  double fresh_sd_ = 0;
  double last_ = 0;
  double next_ = 0;
  std::int64_t next_knot_ = 0;
  Noise noise_;
};

// Of variance 1.
class PinkNoise {
 public:
  PinkNoise(std::span<const double> corners_hz, std::uint64_t seed, std::uint32_t first_stream) {
    double variance = (kVarianceGrowth - 1) /
                      (std::pow(kVarianceGrowth, static_cast<double>(corners_hz.size())) - 1);
    parts_.reserve(corners_hz.size());
    for (const double corner_hz : corners_hz) {
      parts_.emplace_back(corner_hz, variance, seed, first_stream++);
      variance *= kVarianceGrowth;
    }
  }

  double at(double time_s) {
    double sum = 0;
    for (Lorentzian& part : parts_) sum += part.at(time_s);
    return sum;
  }

 private:
  std::vector<Lorentzian> parts_;
};

class SlowNoise final : public Cell {
 public:
  SlowNoise(std::unique_ptr<Cell> cell, const Settings& settings, std::uint64_t seed)
      : cell_(std::move(cell)),
        rest_(cell_->response()),
        dark_mv_(settings.number("simulation.cell.slow_noise_mv")),
        onset_mv_(settings.number("simulation.cell.light_noise_onset_mv")),
        dark_(kDarkCornersHz, seed, kFirstDarkStream),
        light_(kLightCornersHz, seed, kFirstLightStream),
        noise_mv_(dark_mv_ * dark_.at(0)) {
    const double ratio = settings.number("simulation.cell.light_noise_ratio");
    light_mv_ = dark_mv_ * std::sqrt(ratio * ratio - 1);
  }

  void advance(double level, double interval_s) override {
    cell_->advance(level, interval_s);
    time_s_ += interval_s;
    noise_mv_ = dark_mv_ * dark_.at(time_s_);
    if (light_mv_ == 0) return;
    // As with shot noise, the variance at first grows in proportion to the response. Then it
    // levels off, since an adapted cell's bumps shrink as they multiply.
    const double lit = std::abs(cell_->response() - rest_) / onset_mv_;
    if (lit > 0) noise_mv_ += light_mv_ * std::sqrt(-std::expm1(-lit)) * light_.at(time_s_);
  }

  double response() const override { return cell_->response() + noise_mv_; }

 private:
  std::unique_ptr<Cell> cell_;
  double rest_;
  double dark_mv_;
  double light_mv_ = 0;
  double onset_mv_;
  PinkNoise dark_;
  PinkNoise light_;
  double time_s_ = 0;
  double noise_mv_;
};

}  // namespace

std::unique_ptr<Cell> with_slow_noise(std::unique_ptr<Cell> cell, const Settings& settings,
                                      std::uint64_t seed) {
  if (settings.number("simulation.cell.slow_noise_mv") == 0) return cell;
  return std::make_unique<SlowNoise>(std::move(cell), settings, seed);
}

}  // namespace photorig::sim
