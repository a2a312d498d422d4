// The firmware core's view of the Pico. What needs the interrupts' state is in main.cpp.
#pragma once

#include "firmware-sim/boards/pico/rp2040/ad7606.h"
#include "firmware-sim/boards/pico/rp2040/bcd_ports.h"
#include "firmware-sim/boards/pico/rp2040/dac8568.h"
#include "firmware-sim/boards/pico/rp2040/usb_serial.h"
#include "protocols/wire/signals.h"

namespace photorig {
namespace pico {

class PicoHardware {
 public:
  static constexpr uint8_t kImageRevision = 1;
  static constexpr uint8_t kDacBits = 16;
  static constexpr uint8_t kMaxStepsPerSample = 2;
  static constexpr uint8_t kInputs = Ad7606::kChannels;
  static constexpr uint8_t kOutputs = Dac8568Bank::kMostOutputs;
  static constexpr uint8_t kThresholdOutput = 6;  // only if a comparator is fitted
  static constexpr uint8_t kCurrentOutput = 7;
  static constexpr uint32_t kSignedOutputs = bit(kCurrentOutput);
  static constexpr uint8_t kMaxChanges = 4;
  static constexpr uint32_t kFeedMemory = 1U << 15;
  static constexpr uint32_t kMaxRateHz = 20000;
  // A tick is a microsecond. A conversion starts so long after the outputs have changed that it
  // sees them through the converter's filter.
  static constexpr uint16_t kConversionStartTicks = 24;
  static constexpr uint16_t kSkewTicks = kConversionStartTicks - Ad7606::kFilterDelayUs;

  static wire::Identity identity() {
    wire::Identity identity;
    __builtin_memcpy(identity.name, "pico", sizeof "pico");
    identity.tick_hz = 1000000;
    identity.min_rate_hz = 20;
    identity.max_rate_hz = kMaxRateHz;
    for (uint16_t& skew : identity.skew_ticks) skew = kSkewTicks;
    return identity;
  }
  wire::Description description() const {
    wire::Description description;
    description.signed_inputs = 0xFF;
    description.outputs = dacs.outputs();
    description.max_codes_per_s = kInputs * kMaxRateHz;
    description.max_levels_per_s = kMaxChanges * kMaxRateHz;
    for (int16_t& skew : description.skew_ticks) skew = kSkewTicks;
    return description;
  }
  bool has_output(uint8_t output) const { return output < dacs.outputs() && !is_threshold(output); }
  static constexpr uint8_t adc_bits() { return 16; }

  void begin() {
    make_input(kTriggerInputPin, false);
    make_input(kComparatorPin, false);
    make_input(kHomePin, true);
    make_input(kComparatorFittedPin, true);
    BcdPorts::begin();
    Ad7606::begin();
    dacs.begin();
    has_comparator_ = !is_high(kComparatorFittedPin);
  }

  static PHOTORIG_INLINE bool receive(uint8_t& byte);
  static void send(const uint8_t* bytes, uint8_t count) { usb.send(bytes, count); }

  void start_sampling(uint16_t period_ticks);
  void hold_samples();
  static void release_samples();
  // The core asks only for the time of a trip.
  uint16_t ticks() const { return trip_ticks; }

  PHOTORIG_INLINE void load_output(uint8_t output, uint16_t code) {
    if (!is_threshold(output)) dacs.load(output, code);
  }
  void load_drive(uint16_t code) { dacs.load(0, code); }
  // On a tick the timer has done it. A halt does not wait for one.
  PHOTORIG_INLINE void latch_drive() {
    if (!on_tick) dacs.update_all();
  }

  static PHOTORIG_INLINE void set_shutter(bool open) { set_pin(kShutterPin, open); }
  static PHOTORIG_INLINE void set_sweep_trigger(bool high) { set_pin(kTriggerOutputPin, high); }
  static bool trigger_input() { return is_high(kTriggerInputPin); }

  void set_threshold(uint16_t share) {
    threshold_ = share;
    if (has_comparator_) dacs.set(kThresholdOutput, share);
  }

  // False, and not armed, if the line is past the threshold already, or has only just fired. Old
  // edges are forgotten before the level is read, so that no crossing falls between the two.
  PHOTORIG_INLINE bool arm_comparator(bool falling) {
    if (trip_is_due) return false;
    falling_ = falling;
    if (!has_comparator_) {
      watching_ = !is_past(response_);
      return watching_;
    }
    const uint32_t edge = edge_bit(kComparatorPin, falling);
    at(edges_seen(kComparatorPin)) = edge;
    if (is_high(kComparatorPin) != falling) return false;
    at(edges_enabled(kComparatorPin)) = edge;
    return true;
  }
  PHOTORIG_INLINE void disarm_comparator() {
    watching_ = false;
    at(edges_enabled(kComparatorPin)) = 0;
  }
  // Whether this conversion of the response trips the firmware's own threshold.
  PHOTORIG_INLINE bool trips(uint16_t response) {
    response_ = response;
    return watching_ && is_past(response);
  }

  // Direction 1 us ahead, and 2 us each high and low, suit the A4988 and the DRV8825. The line
  // stays high while the sample's other work is done.
  void step_wedge(bool forward) {
    end_step();
    wait_since(step_edge_us_, 2);
    if (forward != forward_) {
      forward_ = forward;
      set_pin(kDirectionPin, forward);
      wait_since(now_us(), 1);
    }
    set_step(true);
  }
  void end_step() {
    if (!stepping_) return;
    wait_since(step_edge_us_, 2);
    set_step(false);
  }
  static bool wedge_at_home() { return !is_high(kHomePin); }
  PHOTORIG_INLINE uint16_t wedge_lines() { return ports.wedge_lines(); }
  PHOTORIG_INLINE uint16_t k_lines() { return ports.k_lines(); }

  Dac8568Bank dacs;
  BcdPorts ports;
  volatile bool on_tick = false;
  volatile bool trip_is_due = false;  // to be latched by the work
  volatile uint16_t trip_ticks = 0;

 private:
  PHOTORIG_INLINE bool is_threshold(uint8_t output) const {
    return output == kThresholdOutput && has_comparator_;
  }
  PHOTORIG_INLINE bool is_past(uint16_t response) const {
    return (response > threshold_) != falling_;
  }
  void set_step(bool high) {
    set_pin(kStepPin, high);
    stepping_ = high;
    step_edge_us_ = now_us();
  }

  uint32_t step_edge_us_ = 0;
  volatile uint16_t threshold_ = 0;
  uint16_t response_ = 0;
  volatile bool watching_ = false;
  bool falling_ = false;
  bool has_comparator_ = false;
  bool stepping_ = false;
  bool forward_ = false;
};

}  // namespace pico
}  // namespace photorig
