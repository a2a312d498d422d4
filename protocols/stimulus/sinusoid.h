// The board's sinusoid: a 32-bit phase that advances by a fixed step each sample.
//
// The output is held for a whole sample, which would delay it by half of one. So each sample plays
// the value of its interval's middle, and the light's fundamental crosses its mean at phase 0.
#pragma once

#include <cmath>
#include <cstdint>

namespace photorig {

struct Sinusoid {
  static constexpr double kTurn = 4294967296.0;

  std::uint32_t phase_step = 1;

  static Sinusoid nearest(double frequency_hz, double rate_hz) {
    return {static_cast<std::uint32_t>(std::llround(frequency_hz / rate_hz * kTurn))};
  }

  double turns_per_sample() const { return phase_step / kTurn; }
  // The sample nearest to the start of a cycle, where cycle 0 starts at sample 0.
  std::int64_t first_sample(std::int64_t cycle) const {
    return std::llround(static_cast<double>(cycle) / turns_per_sample());
  }
  std::uint32_t played_phase(std::int64_t sample) const {
    return static_cast<std::uint32_t>(sample) * phase_step + phase_step / 2;
  }
  // The fundamental's phase, in turns near 0, at the tick of a sample that begins a cycle.
  double turns_at_tick(std::uint32_t played_phase) const {
    return static_cast<std::int32_t>(played_phase - phase_step / 2) / kTurn;
  }
};

}  // namespace photorig
