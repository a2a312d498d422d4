// The firmware core's view of the ATmega2560. What needs the interrupts' state is in main.cpp.
#pragma once

#include "firmware-sim/boards/mega2560/avr/dac.h"
#include "firmware-sim/boards/mega2560/avr/io.h"
#include "protocols/wire/messages.h"

namespace photorig {
namespace mega2560 {

class Hardware {
 public:
  // Hosts warn of revision 0, which lets the chip sleep.
  static constexpr uint8_t kImageRevision = 1;
  static constexpr uint8_t kDacBits = 12;
  static constexpr uint8_t kMaxStepsPerSample = 2;
  static constexpr uint32_t kTickHz = kClockHz / 8;
  static constexpr uint16_t kMaxRateHz = 5000;

  static wire::Identity identity() {
    wire::Identity identity;
    __builtin_memcpy(identity.name, "mega2560", sizeof "mega2560");
    identity.tick_hz = kTickHz;
    identity.min_rate_hz = 32;  // the timer has 16 bits
    identity.max_rate_hz = kMaxRateHz;
    // A conversion waits for the next edge of its 4 us clock, and holds its input 6 us later. The
    // monitor's begins 14 edges after the response's.
    identity.skew_ticks[0] = 16;
    identity.skew_ticks[1] = 128;
    return identity;
  }
  static constexpr uint8_t adc_bits() { return 10; }

  static bool receive(uint8_t& byte);
  static void send(const uint8_t* bytes, uint8_t count);

  static void start_sampling(uint16_t period_ticks);
  static void hold_samples();
  static void release_samples();
  static uint16_t ticks() { return TCNT3; }

  static void load_drive(uint16_t code);
  static PHOTORIG_INLINE void latch_drive() { Dac::latch(); }
  static PHOTORIG_INLINE void set_shutter(bool open) { set(kShutter, open); }
  static PHOTORIG_INLINE void set_sweep_trigger(bool high) { set(kTriggerOutput, high); }
  static bool trigger_input() { return is_high(kTriggerInput); }

  // The next drive has not been loaded yet, so the latch leaves the light as it is.
  static void set_threshold(uint16_t share) {
    Dac::write(Dac::kThreshold, static_cast<uint16_t>(share >> (16 - kDacBits)));
    Dac::latch();
  }

  // False, and not armed, if the line is past the threshold already, or has only just fired. The
  // edge is watched for before the level is read, so that no crossing falls between the two.
  static PHOTORIG_INLINE bool arm_comparator(bool falling) {
    if (is_set(kLatching)) return false;
    if (falling) {
      watch_for(_BV(ISC41));
      if (!is_high(kComparator)) return false;
    } else {
      watch_for(_BV(ISC41) | _BV(ISC40));
      if (is_high(kComparator)) return false;
    }
    set_bits(EIMSK, _BV(INT4), true);
    return true;
  }
  static PHOTORIG_INLINE void disarm_comparator() { set_bits(EIMSK, _BV(INT4), false); }

  // Direction 0.75 us ahead, and 2 us each high and low, suit the A4988 and the DRV8825.
  static void step_wedge(bool forward) {
    set(kDirection, forward);
    wait_cycles<12>();
    set(kStep, true);
    wait_cycles<30>();
    set(kStep, false);
  }
  static bool wedge_at_home() { return !is_high(kHome); }

  // Readings are 2 us apart, so that three of them outlast an encoder's change.
  static PHOTORIG_INLINE uint16_t wedge_lines() {
    const uint16_t lines = digits(inputs(kHundreds) & 0x0F, inputs(kWedgeLowDigits));
    wait_cycles<21>();
    return lines;
  }
  static PHOTORIG_INLINE uint16_t k_lines() {
    uint8_t hundreds = inputs(kHundreds);
    __asm__("swap %0" : "+r"(hundreds));  // the compiler would shift 16 bits four times
    return digits(hundreds & 0x0F, inputs(kKLowDigits));
  }

 private:
  static PHOTORIG_INLINE void watch_for(uint8_t edge) {
    EICRB = edge;
    EIFR = _BV(INTF4);
  }
  static PHOTORIG_INLINE uint16_t digits(uint8_t hundreds, uint8_t rest) {
    return static_cast<uint16_t>(static_cast<uint16_t>(hundreds) << 8 | rest);
  }
};

}  // namespace mega2560
}  // namespace photorig
