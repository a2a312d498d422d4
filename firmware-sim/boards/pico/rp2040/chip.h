// The RP2040's registers, as far as more than one file needs them, and its pins.
#pragma once

#include <stdint.h>

#define PHOTORIG_INLINE inline __attribute__((always_inline))

namespace photorig {
namespace pico {

constexpr uint32_t kCyclesPerUs = 133;

PHOTORIG_INLINE volatile uint32_t& at(uint32_t address) {
  return *reinterpret_cast<volatile uint32_t*>(address);  // NOLINT(performance-no-int-to-ptr)
}
// Each peripheral is mirrored where a write sets or clears bits, which no interrupt can split.
PHOTORIG_INLINE void set_bits(uint32_t address, uint32_t bits) { at(address + 0x2000) = bits; }
PHOTORIG_INLINE void clear_bits(uint32_t address, uint32_t bits) { at(address + 0x3000) = bits; }
constexpr uint32_t bit(uint32_t number) { return uint32_t{1} << number; }

// At least so many. A branch takes two.
template <uint32_t Cycles>
PHOTORIG_INLINE void wait_cycles() {
  __asm__ __volatile__(".rept %c0\n b 1f\n1:\n.endr" ::"i"((Cycles + 1) / 2) : "memory");
}

PHOTORIG_INLINE uint32_t now_us() { return at(0x40054028); }
// Until more than `interval_us` have passed.
inline void wait_since(uint32_t then_us, uint32_t interval_us) {
  while (now_us() - then_us <= interval_us) {
  }
}

// The last two belong to no peripheral, and are raised by the firmware.
enum Interrupt : uint8_t {
  kPwmInterrupt = 4,
  kUsbInterrupt = 5,
  kPinInterrupt = 13,
  kUsbNudge = 26,
  kWorkInterrupt = 27,
};
PHOTORIG_INLINE void raise(Interrupt number) { at(0xE000E200) = bit(number); }
// From 0, the most urgent, to 3.
inline void enable(Interrupt number, uint32_t priority) {
  volatile uint32_t& four = at(0xE000E400 + number / 4 * 4);
  four = four | priority << (number % 4 * 8 + 6);
  at(0xE000E100) = bit(number);
}
PHOTORIG_INLINE void forbid_interrupts() { __asm__ __volatile__("cpsid i" ::: "memory"); }
PHOTORIG_INLINE void allow_interrupts() { __asm__ __volatile__("cpsie i" ::: "memory"); }

constexpr uint32_t kSio = 0xD0000000;
PHOTORIG_INLINE bool is_high(uint32_t pin) { return (at(kSio + 0x04) & bit(pin)) != 0; }
PHOTORIG_INLINE void set_pins(uint32_t pins, bool high) { at(kSio + (high ? 0x14 : 0x18)) = pins; }
PHOTORIG_INLINE void set_pin(uint32_t pin, bool high) { set_pins(bit(pin), high); }

enum class PinFunction : uint8_t { kSpi = 1, kPwm = 4, kSoftware = 5 };
constexpr uint32_t kPinBank = 0x40014000;
PHOTORIG_INLINE void give_pin(uint32_t pin, PinFunction function) {
  at(kPinBank + 8 * pin + 4) = static_cast<uint32_t>(function);
}

// With its input on, a Schmitt trigger, and 4 mA of drive.
inline void set_pull(uint32_t pin, bool up) { at(0x4001C004 + 4 * pin) = up ? 0x5A : 0x56; }
inline void make_input(uint32_t pin, bool pull_up) {
  set_pull(pin, pull_up);
  give_pin(pin, PinFunction::kSoftware);
}
inline void make_output(uint32_t pin, bool high) {
  set_pin(pin, high);
  at(kSio + 0x24) = bit(pin);
  give_pin(pin, PinFunction::kSoftware);
}

// A pin's edges are kept until they are cleared, whether or not they interrupt.
constexpr uint32_t edge_bit(uint32_t pin, bool falling) {
  return bit(pin % 8 * 4 + (falling ? 2 : 3));
}
constexpr uint32_t edges_seen(uint32_t pin) { return kPinBank + 0x0F0 + pin / 8 * 4; }
constexpr uint32_t edges_enabled(uint32_t pin) { return kPinBank + 0x100 + pin / 8 * 4; }
constexpr uint32_t edges_interrupting(uint32_t pin) { return kPinBank + 0x120 + pin / 8 * 4; }

// Appends bits to `word`, from a chip whose clock rests high and which shifts on the rising edge.
// The clock is low for 6 cycles, and high for at least `HighCycles`.
template <uint32_t Bits, uint32_t ClockPin, uint32_t DataPin, uint32_t HighCycles>
PHOTORIG_INLINE uint32_t shift_in(uint32_t word) {
  uint32_t pins = 0;
  __asm__ __volatile__(
      ".syntax unified\n"
      ".rept %c[bits]\n"
      "  str %[clock], [%[sio], #0x18]\n"
      "  b 1f\n"
      "1: ldr %[pins], [%[sio], #0x04]\n"
      "  lsrs %[pins], %[pins], %[into_carry]\n"
      "  adcs %[word], %[word]\n"
      "  str %[clock], [%[sio], #0x14]\n"
      "  .rept %c[pauses]\n b 1f\n1:\n .endr\n"
      ".endr"
      : [word] "+l"(word), [pins] "=&l"(pins)
      : [sio] "l"(kSio), [clock] "l"(bit(ClockPin)), [bits] "i"(Bits),
        [into_carry] "i"(DataPin + 1), [pauses] "i"(HighCycles / 2)
      : "cc", "memory");
  return word;
}

// A master with words of 16 bits, and queues of eight each way.
template <uint32_t Base>
struct SpiPort {
  static void begin(uint32_t mode, uint32_t cycles_per_bit) {
    const uint32_t rests_high = mode >> 1;
    const uint32_t second_edge = mode & 1;
    at(Base + 0x10) = 2;
    at(Base + 0x00) = (cycles_per_bit / 2 - 1) << 8 | second_edge << 7 | rests_high << 6 | 15;
    at(Base + 0x04) = bit(1);
  }
  static PHOTORIG_INLINE volatile uint32_t& data() { return at(Base + 0x08); }
  static PHOTORIG_INLINE void finish() {
    while ((at(Base + 0x0C) & bit(4)) != 0) {
    }
  }
};

}  // namespace pico
}  // namespace photorig
