// A stretch of a stimulus: what each output does, for how long, and what the light path does
// meanwhile. A back end (drivers/back_end.h) compiles epochs for its board.
#pragma once

#include <cstdint>
#include <memory>
#include <vector>

namespace photorig {

// An output's levels run from 0 to this. Those of the current lie about kZeroCurrentLevel.
inline constexpr std::uint16_t kFullLevel = 0xFFFF;
inline constexpr std::uint16_t kZeroCurrentLevel = 0x8000;
// In one turn of a plan's periodic wave.
inline constexpr std::uint16_t kWavePoints = 512;

struct Waveform {
  std::vector<std::uint16_t> levels;
  std::uint16_t samples_per_level = 1;

  std::uint16_t at(std::int64_t sample) const {
    return levels.at(static_cast<std::size_t>(sample / samples_per_level));
  }
};

// What one output does: level + amplitude × sin(phase), or else a waveform.
struct Course {
  std::uint8_t output = 0;  // its channel on the board
  std::uint16_t level = 0;  // with a waveform, that which is held after it
  std::uint16_t amplitude = 0;
  std::uint32_t phase = 0;  // of the first sample, in 2^-32 turns
  std::uint32_t phase_step = 0;
  std::shared_ptr<const Waveform> waveform;

  bool is_steady() const { return amplitude == 0 && !waveform; }
};

// When an epoch ends. With the last three, `samples` is a time-out. Sessions store these numbers.
enum class Until : std::uint8_t {
  kElapsed,
  kSample,  // just before the sample numbered `samples`
  kWedgeAtRest,
  kWedgeCode,
  kTriggerInput,
};

// It lasts at least one sample, and the next follows without a gap.
struct Epoch {
  // Sessions store these bits.
  enum Flag : std::uint16_t {
    kShutterOpen = 1U << 0,
    kHoldLevel = 1U << 1,  // if nothing follows, the outputs stay at their levels
    kHoldShutter = 1U << 2,
    kSweepTrigger = 1U << 3,
    kMoveWedge = 1U << 4,
    kHomeWedge = 1U << 5,
    kTrackWedge = 1U << 6,
    kMeasureBaseline = 1U << 7,
    kSetThreshold = 1U << 8,  // to `threshold` above the last baseline, or below it with kFalling
    kArmComparator = 1U << 9,
    kFalling = 1U << 10,
    kPlayWave = 1U << 11,  // the light plays the plan's wave in place of the sine
  };

  std::uint32_t samples = 1;
  Until until = Until::kElapsed;
  std::uint16_t flags = 0;
  Course light;
  // Backgrounds and the current. An output that has no course is at its safe value.
  std::vector<Course> others;
  std::uint16_t threshold = 0;     // in 1/65536 of the converter's range
  std::uint16_t wedge_target = 0;  // steps from home, or the code to wait for
  std::uint32_t wedge_speed = 0;   // 1/65536 steps a sample

  bool has(Flag flag) const { return (flags & flag) != 0; }
};

using Epochs = std::vector<Epoch>;

}  // namespace photorig
