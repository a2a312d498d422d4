// Reads the AD7606, and notices when it is out of step.
//
// FRSTDATA must fall on exactly the sixteenth clock. So the first channel is clocked by hand, with
// a look at that line on either side of its last bit. SPI fetches the other seven meanwhile.
#pragma once

#include "firmware-sim/boards/pico/rp2040/chip.h"
#include "firmware-sim/boards/pico/rp2040/pins.h"

namespace photorig {
namespace pico {

class Ad7606 {
 public:
  static constexpr uint8_t kChannels = 8;
  static constexpr uint16_t kFilterDelayUs = 11;  // on the range of 10 V each way
  static constexpr uint16_t kConversionUs = 6;    // with room to spare

  static void begin() {
    make_output(kAdcSelectPin, true);
    make_output(kAdcClockPin, true);
    make_output(kAdcResetPin, false);
    make_input(kAdcBusyPin, false);
    make_input(kAdcFirstDataPin, false);
    set_pull(kAdcDataPin, false);
    Spi::begin(2, kCyclesPerBit);
    // A word that goes nowhere brings SPI's clock to rest high, before it first has the pin.
    Spi::data() = 0;
    Spi::finish();
    const uint32_t nothing = Spi::data();
    static_cast<void>(nothing);
  }

  // Also forgets a conversion that is under way.
  static void reset() {
    set_pin(kAdcResetPin, true);
    wait_cycles<25>();
    set_pin(kAdcResetPin, false);
    wait_cycles<12>();
    at(edges_seen(kAdcBusyPin)) = kBusyFell;
  }

  // Gives the first channel. False if there has been no conversion, or if the chip is out of step,
  // which may have begun during the read before.
  PHOTORIG_INLINE bool begin_read(uint16_t* codes) {
    const bool converted = (at(edges_seen(kAdcBusyPin)) & kBusyFell) != 0 && !is_high(kAdcBusyPin);
    at(edges_seen(kAdcBusyPin)) = kBusyFell;
    if (converted && read_first(codes[0])) {
      give_pin(kAdcClockPin, PinFunction::kSpi);
#pragma GCC unroll 8
      for (uint32_t i = 1; i < kChannels; ++i) Spi::data() = 0;
      reading_ = codes;
      return true;
    }
    set_pin(kAdcSelectPin, true);
    reset();
    return false;
  }

  // Fills in the other channels, which take 11 us.
  PHOTORIG_INLINE void end_read() {
    uint16_t* codes = reading_;
    if (codes == nullptr) return;
    Spi::finish();
    set_pin(kAdcSelectPin, true);
    give_pin(kAdcClockPin, PinFunction::kSoftware);
#pragma GCC unroll 8
    for (uint32_t i = 1; i < kChannels; ++i) codes[i] = offset_binary(Spi::data());
    reading_ = nullptr;
  }

 private:
  using Spi = SpiPort<0x4003C000>;
  static constexpr uint32_t kCyclesPerBit = 12;  // 11.1 MHz
  static constexpr uint32_t kBusyFell = edge_bit(kAdcBusyPin, true);

  static PHOTORIG_INLINE uint16_t offset_binary(uint32_t word) {
    return static_cast<uint16_t>(word ^ 0x8000);
  }

  static PHOTORIG_INLINE bool read_first(uint16_t& code) {
    set_pin(kAdcSelectPin, false);
    wait_cycles<6>();
    uint32_t word = shift_in<15, kAdcClockPin, kAdcDataPin, 5>(0);
    const bool high_before = is_high(kAdcFirstDataPin);
    word = shift_in<1, kAdcClockPin, kAdcDataPin, 5>(word);
    code = offset_binary(word);
    return high_before && !is_high(kAdcFirstDataPin);
  }

  uint16_t* reading_ = nullptr;
};

}  // namespace pico
}  // namespace photorig
