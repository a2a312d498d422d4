#include "protocols/stimulus/stimulus.h"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <set>

#include "host/methods/method.h"

namespace photorig {
namespace {

double wave_at(std::span<const std::uint16_t> wave, double turns) {
  if (wave.empty()) return 0;
  const double position = turns * static_cast<double>(wave.size());
  const auto index = static_cast<std::size_t>(position);
  const double code = std::lerp(wave[index % wave.size()], wave[(index + 1) % wave.size()],
                                position - static_cast<double>(index));
  return code / 0x8000 - 1;
}

}  // namespace

double source_fraction(const wire::Segment& segment, std::span<const std::uint16_t> wave,
                       std::int64_t sample) {
  double level = segment.level;
  if (segment.amplitude != 0) {
    const std::uint32_t phase =
        segment.phase + segment.phase_step * static_cast<std::uint32_t>(sample);
    const double turns = std::ldexp(phase, -32);
    level += segment.amplitude * (segment.has(wire::Segment::kPlayWave)
                                      ? wave_at(wave, turns)
                                      : std::sin(2 * std::numbers::pi * turns));
  }
  return level / wire::kFullLevel;
}

double full_level(const Rig& rig, double wedge_steps) {
  if (!rig.light.through_wedge) return 1;
  const auto density = [&](double steps) {
    return rig.wedge.density(steps, rig.light.wavelength_nm);
  };
  return std::pow(10.0, density(rig.wedge.positions.back()) - density(wedge_steps));
}

StimulusPreview preview_stimulus(Plan& plan, const Apparatus& apparatus) {
  constexpr std::size_t kMostSweeps = 6;
  constexpr int kMostTrials = 5000;
  constexpr std::int64_t kPointsAWave = 300;
  StimulusPreview preview;
  std::set<int> shown;
  std::int64_t start = 0;
  for (int trials = 0; trials < kMostTrials && shown.size() < kMostSweeps; ++trials) {
    const std::optional<Trial> trial = plan.next();
    if (!trial) break;
    if (!shown.insert(trial->condition).second) continue;
    const double full = trial->wedge_steps ? full_level(apparatus.rig, *trial->wedge_steps) : 1;
    for (const wire::Segment& segment : trial->sweep) {
      // The length of one that waits is only its time-out.
      if (segment.until == wire::Until::kSample || segment.until == wire::Until::kTriggerInput) {
        continue;
      }
      const std::int64_t samples = segment.samples;
      const std::int64_t steps = segment.amplitude != 0 ? std::min(samples, kPointsAWave) : 1;
      for (std::int64_t step = 0; step <= steps; ++step) {
        const std::int64_t sample = samples * step / steps;
        preview.time_s.push_back(apparatus.seconds(start + sample));
        preview.level.push_back(full * source_fraction(segment, plan.wave(), sample));
        preview.shutter_open.push_back(segment.has(wire::Segment::kShutterOpen) ? 1 : 0);
      }
      start += samples;
    }
    if (plan.waits_for_outcomes()) break;
  }
  return preview;
}

}  // namespace photorig
