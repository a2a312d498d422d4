// One to three DAC8568 on one bus. What is loaded comes out with the next pulse on their LDAC.
#pragma once

#include "firmware-sim/boards/pico/rp2040/chip.h"
#include "firmware-sim/boards/pico/rp2040/pins.h"

namespace photorig {
namespace pico {

class Dac8568Bank {
 public:
  static constexpr uint8_t kChannels = 8;
  static constexpr uint8_t kMostOutputs = 3 * kChannels;

  // The chips cannot answer, but each has a pull-up on its SYNC, which beats the pin's own
  // pull-down. The first is taken for granted.
  void begin() {
    for (const uint32_t pin : kDacSyncPins) make_input(pin, false);
    wait_since(now_us(), 20);
    outputs_ = kChannels;
    while (outputs_ < kMostOutputs && is_high(kDacSyncPins[outputs_ / kChannels])) {
      outputs_ = static_cast<uint8_t>(outputs_ + kChannels);
    }
    for (const uint32_t pin : kDacSyncPins) make_output(pin, true);
    make_output(kDacClearPin, true);
    Spi::begin(1, kCyclesPerBit);
    // CLR has a capacitor to charge.
    wait_since(now_us(), 100);
    write(kAllChips, kLoadAndUpdate, kAllChannels, 0, 0);
    set_modes();
  }

  // None is trusted: noise on a floating bus may have set anything, or the chips have lost their
  // power. The outputs stay at 0 V until this has turned the reference on.
  static void set_modes() {
    write(kAllChips, kClearCode, 0, 0, 0);
    write(kAllChips, kLatchMask, 0, 0, 0);
    write(kAllChips, kPower, 0, 0xF, 0xF);
    write(kAllChips, kReference, 0, 0, 1);
    finish();
  }

  uint8_t outputs() const { return outputs_; }

  PHOTORIG_INLINE void load(uint8_t output, uint16_t code) {
    if (output < outputs_) write(chip_of(output), kLoad, output % kChannels, code, 0);
  }
  // These two do not wait for LDAC.
  void set(uint8_t output, uint16_t code) {
    write(chip_of(output), kLoadAndUpdate, output % kChannels, code, 0);
  }
  void update_all() {
    write(kAllChips, kUpdate, kAllChannels, 0, 0);
    finish();
  }

  // A word leaves while the processor works out the next. This waits for the last.
  static PHOTORIG_INLINE void finish() {
    Spi::finish();
    set_pins(kAllChips, true);
  }

 private:
  using Spi = SpiPort<0x40040000>;
  enum Order : uint8_t {
    kLoad = 0,
    kUpdate = 1,
    kLoadAndUpdate = 3,
    kPower = 4,
    kClearCode = 5,
    kLatchMask = 6,
    kReference = 8,
  };
  static constexpr uint32_t kCyclesPerBit = 6;  // 22.2 MHz
  static constexpr uint32_t kAllChannels = 0xF;
  static constexpr uint32_t kAllChips =
      bit(kDacSyncPins[0]) | bit(kDacSyncPins[1]) | bit(kDacSyncPins[2]);

  static PHOTORIG_INLINE uint32_t chip_of(uint8_t output) {
    return bit(kDacSyncPins[output / kChannels]);
  }

  static PHOTORIG_INLINE void write(uint32_t chips, Order order, uint32_t channel, uint32_t code,
                                    uint32_t options) {
    finish();
    wait_cycles<12>();
    set_pins(chips, false);
    Spi::data() = uint32_t{order} << 8 | channel << 4 | code >> 12;
    Spi::data() = (code << 4 | options) & 0xFFFF;
  }

  uint8_t outputs_ = 0;
};

}  // namespace pico
}  // namespace photorig
