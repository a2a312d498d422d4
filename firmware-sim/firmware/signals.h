// The inputs and outputs of protocol 2. The player keeps the time, and this says what each output
// does meanwhile. A board of protocol 1 gets NoSignals, which costs it neither memory nor time.
#pragma once

#include <stdint.h>

#include "firmware-sim/firmware/feed_memory.h"
#include "firmware-sim/firmware/ring.h"
#include "firmware-sim/firmware/waveform.h"
#include "protocols/wire/signals.h"

namespace photorig {
namespace firmware {

constexpr uint8_t kQueueSegments = 32;

template <uint8_t Version>
struct Protocol {};

template <class Hardware>
struct NoSignals {
  using Highest = Protocol<1>;

  static constexpr bool on() { return false; }
  static constexpr uint8_t channels() { return wire::kChannels; }
  static void restart(uint8_t /*inputs*/) {}
  static void begin_segment() {}
  static void begin_idle(bool /*hold*/) {}
  static wire::State load_sample(Hardware& /*hardware*/, const WaveTable& /*wave*/) { return {}; }
  static void load_safe(Hardware& hardware) { hardware.load_drive(0); }
  static constexpr bool lacks_levels() { return false; }
  static constexpr bool next_lacks_levels() { return false; }
};

template <class Hardware>
class Signals {
  static constexpr uint8_t kOutputs = Hardware::kOutputs;
  static_assert(Hardware::kInputs >= wire::kChannels && Hardware::kInputs <= wire::kMaxInputs, "");
  static_assert(kOutputs >= 1 && kOutputs <= wire::kMaxOutputs, "");
  static_assert(Hardware::kMaxChanges >= 1 && Hardware::kMaxChanges <= wire::kMostChanges, "");
  static_assert((Hardware::kSignedOutputs & 1U) == 0, "output 0 is the light of protocol 1");

 public:
  using Highest = Protocol<2>;

  // A segment's courses, as far worked out as they can be before it plays.
  struct Courses {
    uint16_t codes[kOutputs] = {};  // of each output's `level`
    wire::Course moving[Hardware::kMaxChanges];
    uint8_t moving_count = 0;
    uint8_t streamed_count = 0;
    uint16_t samples_per_level = 1;
  };

  Signals() { restart(0); }

  // Whether the stream is of protocol 2.
  bool on() const { return on_; }
  uint8_t channels() const { return channels_; }

  // The main loop's side. The first two need the work on samples held off, and load_safe() after.

  // With no `inputs`, for a stream of protocol 1, all is as after a reset. Otherwise the safe
  // levels stay, so that no output jumps while the host sets them again.
  void restart(uint8_t inputs) {
    on_ = inputs != 0;
    inputs_ = on_ ? inputs : uint8_t{3};
    channels_ = static_cast<uint8_t>(__builtin_popcount(inputs_));
    for (uint8_t i = 0; i < kOutputs; ++i) {
      outputs_[i].limits = wire::Output();
      outputs_[i].limits.lowest = wire::kFullLevel;  // above the highest, so nothing is allowed
      if (!on_) outputs_[i].safe_code = code(i, is_signed(i) ? wire::kSignedZero : uint16_t{0});
    }
  }

  // False, and no change, for a bad value. Nothing can keep a signed output from going to zero.
  bool open_output(const wire::Output& limits, const wire::Table& table) {
    if (limits.output >= kOutputs || !limits.allows(limits.safe)) return false;
    const bool has_table = limits.has_table != 0;
    if (is_signed(limits.output) && (has_table || limits.safe != wire::kSignedZero)) return false;
    Channel& output = outputs_[limits.output];
    if (has_table && !output.lineariser.load(table)) return false;
    output.limits = limits;
    output.safe_code = code(limits.output, limits.safe);
    return true;
  }

  // Takes one segment's courses off the payload.
  wire::Result read_courses(wire::PayloadReader& payload, const wire::Timing& timing,
                            Courses& courses) {
    for (uint8_t i = 0; i < kOutputs; ++i) courses.codes[i] = outputs_[i].safe_code;
    courses.moving_count = 0;
    courses.streamed_count = 0;
    courses.samples_per_level = timing.samples_per_level;
    uint32_t named = 0;
    uint8_t count = 0;
    for (payload(count); count > 0; --count) {
      const auto course = wire::read<wire::Course>(payload);
      if (!payload.ok() || course.output >= kOutputs || (named >> course.output & 1U) != 0 ||
          course.shape > wire::Shape::kStreamed) {
        return wire::Result::kBadValue;
      }
      if (!outputs_[course.output].limits.allows(course.level, course.amplitude)) {
        return wire::Result::kOverCap;
      }
      named |= uint32_t{1} << course.output;
      courses.codes[course.output] = code(course.output, course.level);
      if (course.shape == wire::Shape::kSteady) continue;
      if (courses.moving_count == Hardware::kMaxChanges) return wire::Result::kBadValue;
      courses.moving[courses.moving_count++] = course;
      if (course.shape == wire::Shape::kStreamed) ++courses.streamed_count;
    }
    const bool sound = payload.ok() && (courses.streamed_count == 0 || timing.can_stream());
    return sound ? wire::Result::kDone : wire::Result::kBadValue;
  }

  // The player's side.

  void begin_segment() {
    if (!on_) return;
    now_ = queue.front();
    queue.pop();
    for (uint8_t i = 0; i < kOutputs; ++i) wanted_[i] = now_.codes[i];
    level_samples_left_ = 0;
    edge_ = Edge::kSegment;
  }

  void begin_idle(bool hold) {
    if (!on_) return;
    for (uint8_t i = 0; i < kOutputs; ++i)
      wanted_[i] = hold ? now_.codes[i] : outputs_[i].safe_code;
    now_.moving_count = 0;
    now_.streamed_count = 0;
    edge_ = Edge::kIdle;
  }

  // Loads the codes that change in the next sample, or says why the board must halt.
  wire::State load_sample(Hardware& hardware, const WaveTable& wave) {
    if (lacks_levels()) return wire::kHaltedByDryFeed;
    if (!move_outputs(hardware, wave)) return wire::kHaltedByFedLevel;
    if (edge_ != Edge::kNone) {
      if (edge_ == Edge::kSegment && changes() > Hardware::kMaxChanges) {
        return wire::kHaltedByChanges;
      }
      for (uint8_t i = 0; i < kOutputs; ++i) load(hardware, i);
      edge_ = Edge::kNone;
    }
    return wire::State::kReady;
  }

  // Drops the program. Every code is written, whatever the converter is believed to hold.
  void load_safe(Hardware& hardware) {
    for (uint8_t i = 0; i < kOutputs; ++i) {
      wanted_[i] = loaded_[i] = outputs_[i].safe_code;
      hardware.load_output(i, loaded_[i]);
    }
    queue.clear();
    now_.moving_count = 0;
    now_.streamed_count = 0;
    edge_ = Edge::kNone;
  }

  // From the codes of all inputs, those of the stream. They are put into `room` only if one between
  // them is left out.
  const uint16_t* choose(const uint16_t* codes, uint16_t* room) const {
    if ((inputs_ & (inputs_ + 1)) == 0) return codes;
    uint16_t* next = room;
    for (unsigned left = inputs_; left != 0; left >>= 1, ++codes) {
      if ((left & 1) != 0) *next++ = *codes;
    }
    return room;
  }

  // For the next sample of the segment that plays, and for the first of the one that waits.
  bool lacks_levels() const {
    return level_samples_left_ == 0 && feed.size() < now_.streamed_count;
  }
  bool next_lacks_levels() const {
    return !queue.empty() && feed.size() < queue.front().streamed_count;
  }

  // In step with the player's queue.
  Ring<Courses, kQueueSegments> queue;
  FeedMemory<Hardware::kFeedMemory> feed;
  // The position of the first level that no queued segment takes.
  uint32_t first_unclaimed = 0;

 private:
  enum class Edge : uint8_t { kNone, kSegment, kIdle };

  struct Channel {
    wire::Output limits;
    Lineariser<16> lineariser;
    uint16_t safe_code = 0;
  };

  static bool is_signed(uint8_t output) { return (Hardware::kSignedOutputs >> output & 1U) != 0; }

  // What the converter cannot resolve is dropped. Carried on, it would change steady outputs too.
  uint16_t code(uint8_t output, uint16_t level) {
    Channel& channel = outputs_[output];
    const uint16_t drive = channel.limits.has_table != 0 ? channel.lineariser.code(level) : level;
    return static_cast<uint16_t>(drive >> (16 - Hardware::kDacBits));
  }

  // False for a level beyond the caps. Cutting it off would play what nobody has asked for.
  bool move_outputs(Hardware& hardware, const WaveTable& wave) {
    const bool new_levels = level_samples_left_ == 0;
    if (new_levels) level_samples_left_ = now_.samples_per_level;
    --level_samples_left_;
    for (uint8_t i = 0; i < now_.moving_count; ++i) {
      wire::Course& course = now_.moving[i];
      if (course.is_periodic()) {
        wanted_[course.output] = code(course.output, modulated(course, wave));
        course.phase += course.phase_step;
      } else if (new_levels) {
        const uint16_t level = feed.take();
        if (!outputs_[course.output].limits.allows(level)) return false;
        wanted_[course.output] = code(course.output, level);
      }
      // One by one, so that a code can travel to its converter while the next is worked out.
      if (edge_ == Edge::kNone) load(hardware, course.output);
    }
    return true;
  }

  uint8_t changes() const {
    uint8_t count = 0;
    for (uint8_t i = 0; i < kOutputs; ++i) {
      if (wanted_[i] != loaded_[i]) ++count;
    }
    return count;
  }

  void load(Hardware& hardware, uint8_t output) {
    if (wanted_[output] == loaded_[output]) return;
    loaded_[output] = wanted_[output];
    hardware.load_output(output, loaded_[output]);
  }

  Channel outputs_[kOutputs];
  Courses now_;
  uint16_t wanted_[kOutputs] = {};
  uint16_t loaded_[kOutputs] = {};
  uint16_t level_samples_left_ = 0;
  Edge edge_ = Edge::kNone;
  uint8_t inputs_ = 0;
  uint8_t channels_ = 0;
  bool on_ = false;
};

// A board speaks protocol 2 if its hardware names a feed memory.
template <class Hardware, class = void>
struct SignalsOf {
  using Type = NoSignals<Hardware>;
};
template <class Hardware>
struct SignalsOf<Hardware, decltype(void(Hardware::kFeedMemory))> {
  using Type = Signals<Hardware>;
};

}  // namespace firmware
}  // namespace photorig
