// The wedge's and the filter's BCD lines, through three shift registers.
#pragma once

#include "firmware-sim/boards/pico/rp2040/chip.h"
#include "firmware-sim/boards/pico/rp2040/pins.h"
#include "protocols/wire/bcd.h"

namespace photorig {
namespace pico {

// A reading of all 24 lines takes 3 us, in which an encoder's lines settle. So two that agree are
// enough, and they serve all who ask until forget().
class BcdPorts {
 public:
  // Without the registers, the ports read as no number.
  static void begin() {
    make_output(kBcdLoadPin, true);
    make_output(kBcdClockPin, true);
    make_input(kBcdDataPin, true);
  }

  void forget() { known_ = false; }
  PHOTORIG_INLINE uint16_t wedge_lines() {
    if (!known_) read_until_steady();
    return wedge_;
  }
  PHOTORIG_INLINE uint16_t k_lines() {
    if (!known_) read_until_steady();
    return k_;
  }

 private:
  static constexpr uint32_t kMostReadings = 4;

  static __attribute__((noinline)) uint32_t read() {
    set_pin(kBcdLoadPin, false);
    wait_cycles<12>();
    set_pin(kBcdLoadPin, true);
    wait_cycles<12>();
    return shift_in<24, kBcdClockPin, kBcdDataPin, 9>(0);
  }

  static uint16_t digits(uint32_t lines, uint32_t changed) {
    return static_cast<uint16_t>((lines & 0xFFF) |
                                 ((changed & 0xFFF) != 0 ? wire::kBcdUnsteady : 0));
  }

  __attribute__((noinline)) void read_until_steady() {
    uint32_t lines = read();
    uint32_t changed = 1;
    for (uint32_t readings = 1; readings < kMostReadings && changed != 0; ++readings) {
      changed = lines ^ read();
      lines ^= changed;
    }
    wedge_ = digits(lines >> 12, changed >> 12);
    k_ = digits(lines, changed);
    known_ = true;
  }

  uint16_t wedge_ = 0;
  uint16_t k_ = 0;
  bool known_ = false;
};

}  // namespace pico
}  // namespace photorig
