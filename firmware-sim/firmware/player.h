// The part of the firmware that runs in interrupts: plays the program, one sample at a time.
//
// For each sample a board calls prepare(), switch_outputs(), commit(), and record() with the
// conversions. Only switch_outputs() must fall on the sample's tick, and it is short. A real board
// calls prepare() ahead of the tick, even before the last sample's record(). The comparator may
// interrupt all but switch_outputs().
#pragma once

#include <stdint.h>

#include "firmware-sim/firmware/outbox.h"
#include "firmware-sim/firmware/ring.h"
#include "firmware-sim/firmware/signals.h"
#include "firmware-sim/firmware/waveform.h"
#include "firmware-sim/firmware/wedge_motion.h"
#include "protocols/wire/bcd.h"
#include "protocols/wire/counters.h"
#include "protocols/wire/messages.h"

namespace photorig {
namespace firmware {

// The signals are a base because an empty member would take a byte.
template <class Hardware>
class Player : SignalsOf<Hardware>::Type {
  using Segment = wire::Segment;
  using MarkKind = wire::MarkKind;

 public:
  explicit Player(Hardware& hardware) : hardware_(hardware) {}

  typename SignalsOf<Hardware>::Type& signals() { return *this; }

  void prepare() {
    const bool has_next = !playing_ && !queue.empty() && state_ == wire::State::kReady;
    const bool lines_change = has_next || (!playing_ && !idle_);
    if (lines_change) {
      if (has_next) {
        begin_segment();
      } else {
        begin_idle();
      }
    }
    if (!segment_.has(Segment::kShutterOpen)) {
      open_samples_ = 0;
    } else if (++open_samples_ > caps.max_open_samples) {
      return halt(wire::State::kHaltedByCap);
    }
    if (signals().on()) {
      const wire::State state = signals().load_sample(hardware_, wave);
      if (state == wire::kHaltedByDryFeed) mark(wire::kDryFeedMark);
      if (state != wire::State::kReady) return halt(state);
    } else {
      uint16_t level = segment_.level;
      if (segment_.amplitude != 0) {
        level = modulated(segment_, wave);
        segment_.phase += segment_.phase_step;
      }
      hardware_.load_drive(lineariser.code(level));
    }
    if (lines_change) next_lines_ = lines_of_segment();
  }

  // Nothing may interrupt it.
  void switch_outputs() {
    hardware_.latch_drive();
    const uint8_t lines = next_lines_;
    if (lines == 0) return;
    hardware_.disarm_comparator();
    const bool arm = (lines & kArm) != 0;
    const bool already_past = arm && !hardware_.arm_comparator((lines & kFalling) != 0);
    hardware_.set_shutter((lines & kOpen) != 0 && !already_past);
    hardware_.set_sweep_trigger((lines & kTrigger) != 0);
    if (already_past) {
      already_past_ = true;
    } else if (arm) {
      armed_segment_ = segment_number_;
    }
    next_lines_ = 0;
  }

  // `tick` is the time of this sample on the clock that hardware.ticks() reads.
  void commit(uint16_t tick) {
    // A segment's start is told before its trip, however soon after the tick that came.
    if (tripped_ && !(starting_ && trip_.segment == segment_number_)) report_trip();
    last_tick_ = tick;
    if (starting_) {
      const Position position = read_position();
      add_mark(MarkKind::kSegmentStart, segment_number_, sample_, 0, position);
      if (already_past_) {
        add_mark(MarkKind::kComparatorAlreadyPast, segment_number_, sample_, 0, position);
      }
      starting_ = false;
      already_past_ = false;
    } else if (playing_ && segment_.has(Segment::kTrackWedge) &&
               (sample_ & (wire::kWedgeMarkSamples - 1)) == 0) {
      mark(MarkKind::kWedge);
    }
    measuring_ = playing_ && segment_.has(Segment::kMeasureBaseline);
    wedge_.advance(hardware_);
    ++sample_;
    if (playing_) end_segment_if_due();
    if (heard_host_) {
      heard_host_ = false;
      silent_samples_ = 0;
    } else if (state_ == wire::State::kReady && ++silent_samples_ >= silence_limit_samples_) {
      halt(wire::State::kHaltedBySilence);
    }
  }

  void record(uint16_t response, uint16_t monitor) {
    outbox.add_sample(response, monitor);
    finish_sample(response);
  }

  // A board of protocol 2 calls this instead, in any stream, with the codes of all its inputs.
  void record(const uint16_t* codes) {
    uint16_t chosen[wire::kMaxInputs];
    outbox.add_codes(signals().choose(codes, chosen), signals().channels());
    finish_sample(codes[0]);
  }

  // In place of either, for conversions that have gone wrong. The host counts a lost sample.
  void record_loss() { outbox.skip_samples(1); }

  void on_comparator() {
    hardware_.set_shutter(false);
    hardware_.disarm_comparator();
    latch_trip();
  }

  // For a board that has closed the shutter and disarmed the comparator by a faster way. Of the
  // others, only switch_outputs() may interrupt it.
  void latch_trip() {
    if (tripped_) return;
    trip_.ticks = hardware_.ticks();
    trip_.segment = armed_segment_;
    trip_.position = read_position();
    barrier();
    tripped_ = true;
  }

  // From the main loop, the next three are called with all but switch_outputs() held off.

  // The safe state: dark, shut, no program. Only clear() leaves it.
  void halt(wire::State why) {
    next_lines_ = 0;
    hardware_.disarm_comparator();
    hardware_.set_shutter(false);
    hardware_.set_sweep_trigger(false);
    signals().load_safe(hardware_);
    hardware_.latch_drive();
    wedge_.give_up_homing();
    queue.clear();
    segment_ = Segment();
    playing_ = false;
    idle_ = true;
    starting_ = false;
    already_past_ = false;
    if (state_ != wire::State::kReady) return;
    state_ = why;
    mark(MarkKind::kHalted);
    outbox.flush();
  }

  void clear(uint16_t next_segment) {
    halt(wire::State::kHaltedByHost);
    segment_number_ = next_segment;
    silent_samples_ = 0;
    open_samples_ = 0;
    state_ = wire::State::kReady;
  }

  void restart(const wire::Start& start, uint16_t silence_limit_samples) {
    halt(wire::State::kHaltedByHost);
    outbox.restart(start);
    caps = wire::Caps();
    tripped_ = false;
    sample_ = start.first_sample;
    silence_limit_samples_ = silence_limit_samples;
    wedge_.set_acceleration(start.wedge_acceleration);
  }

  // For a simulated board, which cannot wait for days until the counter wraps.
  void skip_samples(uint32_t count) {
    outbox.skip_samples(count);
    sample_ += count;
  }

  void heard_host() { heard_host_ = true; }

  wire::State state() const { return state_; }
  bool has_program() const { return playing_ || !queue.empty(); }
  // For a simulated board, which can stop its clock rather than run dry.
  bool lacks_levels() {
    return playing_ ? signals().lacks_levels() : signals().next_lacks_levels();
  }
  bool segment_may_end() const {
    return playing_ && (segment_.until != wire::Until::kElapsed || segment_.samples == 1);
  }
  uint16_t silent_samples() const { return heard_host_ ? 0 : silent_samples_; }

  // Read until two readings agree, since the interrupt may change it between its two bytes.
  uint16_t first_unfinished_segment() const {
    uint16_t number = segment_number_;
    while (number != segment_number_) number = segment_number_;
    return number;
  }

  Ring<Segment, kQueueSegments> queue;
  Outbox outbox;
  Lineariser<Hardware::kDacBits> lineariser;
  WaveTable wave;
  wire::Caps caps;

 private:
  // One byte, so that the tick finds all of it or none.
  enum Line : uint8_t { kChange = 1, kOpen = 2, kTrigger = 4, kArm = 8, kFalling = 16 };

  struct Position {
    uint16_t wedge_steps;
    uint16_t wedge_lines;
    uint16_t k_lines;
  };
  struct Trip {
    uint16_t ticks;
    uint16_t segment;
    Position position;
  };

  void finish_sample(uint16_t response) {
    if (measuring_ && baseline_count_ < 0xFFFF) {
      baseline_sum_ += response;
      ++baseline_count_;
    }
    // The end of a sweep should not wait for its block to fill.
    if (flush_due_) outbox.flush();
    flush_due_ = false;
  }

  void begin_segment() {
    // Field by field, which an 8-bit compiler does in half the time of a whole copy.
    const Segment& next = queue.front();
    segment_.samples = next.samples;
    segment_.until = next.until;
    segment_.flags = next.flags;
    segment_.level = next.level;
    segment_.amplitude = next.amplitude;
    segment_.phase = next.phase;
    segment_.phase_step = next.phase_step;
    segment_.wedge_target = next.wedge_target;
    playing_ = true;
    idle_ = false;
    starting_ = true;
    in_window_ = false;
    if (segment_.has(Segment::kSetThreshold)) set_threshold(next.threshold);
    if (segment_.has(Segment::kMeasureBaseline)) {
      baseline_sum_ = 0;
      baseline_count_ = 0;
    }
    if (segment_.has(Segment::kHomeWedge)) {
      wedge_.home(next.wedge_speed);
    } else if (segment_.has(Segment::kMoveWedge)) {
      wedge_.move_to(next.wedge_target, next.wedge_speed);
    }
    signals().begin_segment();
    queue.pop();
  }

  // The program has run out. A shutter that the comparator may have closed is never held open.
  void begin_idle() {
    const bool open = segment_.has(Segment::kHoldShutter) && segment_.has(Segment::kShutterOpen) &&
                      !segment_.has(Segment::kArmComparator);
    signals().begin_idle(segment_.has(Segment::kHoldLevel));
    if (!segment_.has(Segment::kHoldLevel)) segment_.level = 0;
    segment_.amplitude = 0;
    segment_.flags = open ? static_cast<uint16_t>(Segment::kShutterOpen) : uint16_t{0};
    idle_ = true;
  }

  void set_threshold(int32_t offset) {
    const uint32_t sum = baseline_sum_ << (16 - hardware_.adc_bits());
    const uint16_t baseline = baseline_count_ == 0 ? 0 : short_quotient(sum, baseline_count_);
    const int32_t wanted =
        static_cast<int32_t>(baseline) + (segment_.has(Segment::kFalling) ? -offset : offset);
    const int32_t highest = 0xFFFF;
    // The threshold moves ahead of the tick, to settle. That must not trip the segment before.
    hardware_.disarm_comparator();
    hardware_.set_threshold(
        static_cast<uint16_t>(wanted < 0 ? 0 : (wanted > highest ? highest : wanted)));
  }

  // For a quotient below 2^16. It takes half as long as a full division on an 8-bit processor.
  static uint16_t short_quotient(uint32_t dividend, uint16_t divisor) {
    const uint32_t half = (static_cast<uint32_t>(divisor) << 16) >> 1;
    for (uint8_t bit = 0; bit < 16; ++bit) {
      if (dividend >= half) {
        dividend = (dividend - half) << 1 | 1;
      } else {
        dividend <<= 1;
      }
    }
    return static_cast<uint16_t>(dividend);
  }

  uint8_t lines_of_segment() const {
    uint8_t lines = kChange;
    if (segment_.has(Segment::kShutterOpen)) lines |= kOpen;
    if (segment_.has(Segment::kSweepTrigger)) lines |= kTrigger;
    if (segment_.has(Segment::kArmComparator)) lines |= kArm;
    if (segment_.has(Segment::kFalling)) lines |= kFalling;
    return lines;
  }

  void report_trip() {
    barrier();
    add_mark(MarkKind::kComparator, trip_.segment, sample_ - 1,
             static_cast<uint16_t>(trip_.ticks - last_tick_), trip_.position);
    barrier();
    tripped_ = false;
  }

  void end_segment_if_due() {
    const bool timed = segment_.until == wire::Until::kElapsed;
    if (segment_.until == wire::Until::kSample) {
      if (wire::ahead(sample_, segment_.samples) >= 0) end_segment(MarkKind::kSegmentEnd);
    } else if (!timed && awaited_event_came()) {
      end_segment(MarkKind::kSegmentEnd);
    } else if (--segment_.samples == 0) {
      end_segment(timed ? MarkKind::kSegmentEnd : MarkKind::kSegmentTimeOut);
    }
  }

  bool awaited_event_came() {
    if (segment_.until == wire::Until::kWedgeAtRest) return wedge_.at_rest();
    if (segment_.until == wire::Until::kTriggerInput) return hardware_.trigger_input();
    // Changing lines can pass through the window by accident, but not on two samples running.
    const uint16_t code = wire::bcd_value(hardware_.wedge_lines());
    const bool was_in_window = in_window_;
    in_window_ = static_cast<uint16_t>(code - segment_.wedge_target) < wire::kWedgeCodeWindow;
    return in_window_ && was_in_window;
  }

  void end_segment(MarkKind how) {
    mark(how);
    wedge_.give_up_homing();
    segment_number_ = static_cast<uint16_t>(segment_number_ + 1);
    playing_ = false;
    flush_due_ = true;
    // What follows would shine through a wedge that is not where it should be.
    if (how == MarkKind::kSegmentTimeOut) halt(wire::State::kHaltedByTimeOut);
  }

  void mark(MarkKind kind) { add_mark(kind, segment_number_, sample_, 0, read_position()); }

  void add_mark(MarkKind kind, uint16_t segment, uint32_t sample, uint16_t ticks,
                const Position& position) {
    outbox.add_mark([&](wire::Mark& mark) {
      mark.kind = kind;
      mark.segment = segment;
      mark.sample = sample;
      mark.ticks = ticks;
      mark.wedge_steps = position.wedge_steps;
      mark.wedge_lines = position.wedge_lines;
      mark.k_lines = position.k_lines;
    });
  }

  Position read_position() {
    return {wedge_.position(), steady_lines([this] { return hardware_.wedge_lines(); }),
            steady_lines([this] { return hardware_.k_lines(); })};
  }

  // BCD is not a Gray code: caught between 099 and 100 it can read 199. So the lines count only
  // when three readings in a row agree.
  template <class Read>
  static uint16_t steady_lines(Read read) {
    uint16_t first = read();
    uint16_t second = read();
    for (uint8_t tries = 0; tries < 11; ++tries) {
      const uint16_t third = read();
      if (first == second && second == third) return third;
      first = second;
      second = third;
    }
    return static_cast<uint16_t>(second | wire::kBcdUnsteady);
  }

  Hardware& hardware_;
  Segment segment_;
  WedgeMotion wedge_;
  Trip trip_ = {};
  uint32_t sample_ = 0;        // the next to be committed
  uint32_t open_samples_ = 0;  // of the shutter, without a break
  uint32_t baseline_sum_ = 0;
  uint16_t baseline_count_ = 0;
  uint16_t last_tick_ = 0;
  uint16_t silent_samples_ = 0;
  uint16_t silence_limit_samples_ = 1;
  volatile uint16_t segment_number_ = 0;  // of the segment that plays, or is next to
  volatile uint16_t armed_segment_ = 0;
  volatile uint8_t next_lines_ = 0;
  volatile bool already_past_ = false;
  volatile wire::State state_ = wire::State::kHaltedAtBoot;
  volatile bool heard_host_ = false;
  volatile bool tripped_ = false;
  bool playing_ = false;
  bool idle_ = true;
  bool starting_ = false;
  bool measuring_ = false;
  bool flush_due_ = false;
  bool in_window_ = false;
};

}  // namespace firmware
}  // namespace photorig
