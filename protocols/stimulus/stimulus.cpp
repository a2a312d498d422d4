#include "protocols/stimulus/stimulus.h"

#include <cmath>
#include <numbers>

#include "protocols/rig/rig.h"

namespace photorig {
namespace {

double wave_at(std::span<const std::uint16_t> wave, double turns) {
  const double position = turns * static_cast<double>(wave.size());
  const auto index = static_cast<std::size_t>(position);
  const double code = std::lerp(wave[index % wave.size()], wave[(index + 1) % wave.size()],
                                position - static_cast<double>(index));
  return code / 0x8000 - 1;
}

}  // namespace

std::uint16_t level_code(double fraction) {
  return static_cast<std::uint16_t>(std::lround(fraction * kFullLevel));
}

double level_at(const Course& course, std::int64_t sample, std::span<const std::uint16_t> wave) {
  if (course.waveform) return course.waveform->at(sample);
  if (course.amplitude == 0) return course.level;
  const std::uint32_t phase = course.phase + course.phase_step * static_cast<std::uint32_t>(sample);
  const double turns = std::ldexp(phase, -32);
  return course.level + course.amplitude * (wave.empty() ? std::sin(2 * std::numbers::pi * turns)
                                                         : wave_at(wave, turns));
}

double source_fraction(const Epoch& epoch, std::span<const std::uint16_t> wave,
                       std::int64_t sample) {
  return level_at(epoch.light, sample, epoch.has(Epoch::kPlayWave) ? wave : decltype(wave)()) /
         kFullLevel;
}

std::int64_t set_samples(std::span<const Epoch> epochs) {
  std::int64_t samples = 0;
  for (const Epoch& epoch : epochs) {
    if (epoch.until == Until::kElapsed) samples += epoch.samples;
  }
  return samples;
}

bool is_dark(const Epoch& epoch) {
  return epoch.light.level == 0 && epoch.light.is_steady() && epoch.others.empty() &&
         !epoch.has(Epoch::kShutterOpen);
}

double full_level(const Rig& rig, double wedge_steps) {
  if (!rig.light.through_wedge) return 1;
  const auto density = [&](double steps) {
    return rig.wedge.density(steps, rig.light.wavelength_nm);
  };
  return std::pow(10.0, density(rig.wedge.positions.back()) - density(wedge_steps));
}

}  // namespace photorig
