#include "firmware-sim/bench/pickup.h"

#include <cmath>
#include <numbers>

namespace photorig::sim {
namespace {

constexpr double kTurnRad = 2 * std::numbers::pi;
// The frequency holds from knot to knot, and forgets its offset with this time constant.
constexpr double kKnotS = 0.25;
constexpr double kWanderTimeS = 30;

}  // namespace

MainsHum::MainsHum(const PickupSettings& settings, std::uint64_t seed)
    : amplitude_mv_(settings.hum_mv),
      nominal_hz_(settings.hum_hz),
      wander_hz_(settings.hum_wander_hz),
      noise_(seed, 60) {
  Noise phases(seed, 61);
  harmonics_.reserve(settings.hum_harmonics.size());
  for (const double share : settings.hum_harmonics) {
    harmonics_.push_back(std::polar(share, kTurnRad * phases.uniform()));
  }
  if (wander_hz_ == 0) return;
  knot_rad_ = kTurnRad * noise_.uniform();
  offset_hz_ = wander_hz_ * noise_.gaussian();
}

double MainsHum::strayed_rad(double time_s) {
  while (time_s >= knot_s_ + kKnotS) {
    const double kept = std::exp(-kKnotS / kWanderTimeS);
    knot_s_ += kKnotS;
    knot_rad_ += kTurnRad * offset_hz_ * kKnotS;
    offset_hz_ = kept * offset_hz_ + wander_hz_ * std::sqrt(1 - kept * kept) * noise_.gaussian();
  }
  return knot_rad_ + kTurnRad * offset_hz_ * (time_s - knot_s_);
}

double MainsHum::mv(double time_s) {
  double phase_rad = kTurnRad * nominal_hz_ * time_s;
  if (wander_hz_ > 0) phase_rad += strayed_rad(time_s);
  if (harmonics_.empty()) return amplitude_mv_ * std::sin(phase_rad);
  const std::complex<double> fundamental = std::polar(1.0, phase_rad);
  std::complex<double> multiple = fundamental;
  double sum = fundamental.imag();
  for (const std::complex<double>& harmonic : harmonics_) {
    multiple *= fundamental;
    sum += (harmonic * multiple).imag();
  }
  return amplitude_mv_ * sum;
}

}  // namespace photorig::sim
