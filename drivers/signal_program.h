// What the host asks of a board of protocol 2, and whether that board can do it. No I/O.
//
// Levels are those of the wire: from 0 to wire::kFullLevel, and on a signed output from one end of
// its range to the other, with wire::kSignedZero as 0.
#pragma once

#include <bitset>
#include <cstdint>
#include <functional>
#include <optional>
#include <span>
#include <vector>

#include "protocols/rig/stream.h"
#include "protocols/wire/signals.h"

namespace photorig {

struct OutputSettings {
  std::uint8_t output = 0;
  std::uint16_t lowest = 0;
  std::uint16_t highest = wire::kFullLevel;
  std::optional<std::uint16_t> safe;  // the output's zero, unless given
  std::optional<wire::Table> table;   // without one, the drive is the level
};

struct SignalSettings {
  SampleIndex first_sample = 0;
  std::uint16_t period_ticks = 0;
  std::uint16_t wedge_acceleration = 1;
  // Each sample of the stream has a code for each of these, the lowest first.
  std::bitset<wire::kMaxInputs> inputs;
  // The others stay at zero.
  std::vector<OutputSettings> outputs;
  std::optional<std::uint32_t> max_open_samples;
};

// Gives a waveform's next level. It is called once for each, ahead of time and on the thread that
// talks to the board, so it must not wait. What it throws is a fault of the board.
using WaveformSource = std::function<std::uint16_t()>;

struct OutputCourse {
  static OutputCourse steady(std::uint8_t output, std::uint16_t level);
  // Phases are in 2^-32 turns.
  static OutputCourse sinusoid(std::uint8_t output, std::uint16_t level, std::uint16_t amplitude,
                               std::uint32_t phase_step, std::uint32_t phase = 0);
  // The board's driver pulls from a copy of `source`. `held` is the level after the segment, if
  // that has kHoldLevel and nothing follows.
  static OutputCourse streamed(std::uint8_t output, WaveformSource source, std::uint16_t held);

  wire::Course course;
  WaveformSource source;
};

struct SignalSegment {
  wire::Timing timing;
  std::vector<OutputCourse> outputs;  // the others are at their safe levels
};

// Whether a board's word on itself makes sense.
bool is_usable(const wire::Description& description);

// Both checks throw InputError, and need no board at hand.
class SignalRules {
 public:
  // Checks the settings.
  SignalRules(const BoardInfo& board, const wire::Description& description,
              const SignalSettings& settings);

  // For segments that follow `before`, or a Clear. All that is left to the board are the streamed
  // levels, and the wedge's speed.
  void check(std::span<const SignalSegment> segments, const SignalSegment& before = {}) const;

  // One for each of the board's outputs.
  const std::vector<wire::Output>& outputs() const { return outputs_; }

 private:
  void open(const OutputSettings& settings);
  void check_courses(const SignalSegment& segment) const;
  void check_feed(const wire::Timing& timing, int streamed) const;
  int changes(const SignalSegment& from, const SignalSegment& to) const;

  wire::Description description_;
  double rate_hz_;
  std::vector<wire::Output> outputs_;
  std::bitset<wire::kMaxOutputs> opened_;
};

}  // namespace photorig
