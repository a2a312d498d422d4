// Each step of the start is a function of its own, so that a test can take it out of the image.
#include "firmware-sim/boards/pico/rp2040/start.h"

#include <stddef.h>

#include "firmware-sim/boards/pico/rp2040/pins.h"

#define PHOTORIG_STEP __attribute__((noinline))

using Routine = void (*)();
// From memory.ld.
extern "C" uint32_t zeroed_begin[], zeroed_end[], stack_top[];
extern "C" const Routine constructors_begin[], constructors_end[];

namespace photorig {
namespace pico {
namespace {

constexpr uint32_t kResets = 0x4000C000;
enum ResetBit : uint32_t {
  kPinsReset = bit(5) | bit(8),
  kSystemPllReset = bit(12),
  kUsbPllReset = bit(13),
  kPwmReset = bit(14),
  kSpiReset = bit(16) | bit(17),
  kTimerReset = bit(21),
  kUsbReset = bit(24),
};

constexpr uint32_t kClocks = 0x40008000;
constexpr uint32_t kReferenceClock = kClocks + 0x30;
constexpr uint32_t kSystemClock = kClocks + 0x3C;
constexpr uint32_t kSpiClock = kClocks + 0x48;
constexpr uint32_t kUsbClock = kClocks + 0x54;
constexpr uint32_t kClockOn = bit(11);
constexpr uint32_t kCrystalMhz = 12;
constexpr uint32_t kWatchdog = 0x40058000;

void await_bits(uint32_t address, uint32_t bits) {
  while ((at(address) & bits) != bits) {
  }
}

// The boot ROM may have used a block, so each starts afresh.
void restart(uint32_t blocks) {
  set_bits(kResets, blocks);
  clear_bits(kResets, blocks);
  await_bits(kResets + 8, blocks);
}

// Of the two clocks that can change their source while they run.
void switch_clock(uint32_t clock, uint32_t source) {
  at(clock) = (at(clock) & ~uint32_t{3}) | source;
  await_bits(clock + 8, bit(source));
}

void start_pll(uint32_t pll, uint32_t reset, uint32_t multiplier, uint32_t first_divisor,
               uint32_t second_divisor) {
  restart(reset);
  at(pll) = 1;
  at(pll + 8) = multiplier;
  clear_bits(pll + 4, bit(0) | bit(5));
  await_bits(pll, bit(31));
  at(pll + 12) = first_divisor << 16 | second_divisor << 12;
  clear_bits(pll + 4, bit(3));
}

PHOTORIG_STEP void release_pins() { restart(kPinsReset); }

// Until this has run, the pull-down resistors hold these lines.
void go_dark() {
  make_output(kEnablePin, false);
  make_output(kShutterPin, false);
  make_output(kDacClearPin, false);
  make_output(kTriggerOutputPin, false);
  make_output(kStepPin, false);
  make_output(kDirectionPin, false);
}

PHOTORIG_STEP void start_crystal() {
  constexpr uint32_t kCrystal = 0x40024000;
  at(kCrystal) = 0xAA0;
  at(kCrystal + 0x0C) = kCrystalMhz * 10000 / 256;  // 10 ms to settle
  set_bits(kCrystal, 0xFAB << 12);
  await_bits(kCrystal + 4, bit(31));
}

PHOTORIG_STEP void start_system_pll() {
  start_pll(0x40028000, kSystemPllReset, kCyclesPerUs, 6, 2);
}
PHOTORIG_STEP void start_usb_pll() { start_pll(0x4002C000, kUsbPllReset, 100, 5, 5); }

PHOTORIG_STEP void start_reference_clock() {
  at(kReferenceClock + 4) = bit(8);
  switch_clock(kReferenceClock, 2);
}

PHOTORIG_STEP void start_system_clock() {
  at(kSystemClock + 4) = bit(8);
  at(kSystemClock) = 0;  // the PLL is its other source
  switch_clock(kSystemClock, 1);
}

// A source may be chosen only while its clock is off, and takes a few of its periods to stop.
void start_clock(uint32_t clock) {
  clear_bits(clock, kClockOn);
  wait_cycles<64>();
  at(clock) = 0;
  at(clock) = kClockOn;
}

PHOTORIG_STEP void start_spi_clock() { start_clock(kSpiClock); }
PHOTORIG_STEP void start_usb_clock() {
  at(kUsbClock + 4) = bit(8);
  start_clock(kUsbClock);
}

// For the timer and the watchdog.
PHOTORIG_STEP void start_microseconds() { at(kWatchdog + 0x2C) = bit(9) | kCrystalMhz; }

// The watchdog resets only what is chosen here: all but the two oscillators.
PHOTORIG_STEP void aim_watchdog() { at(0x40010008) = 0x1FFFC; }
PHOTORIG_STEP void start_watchdog() {
  feed_watchdog();
  at(kWatchdog) = bit(30);
}

PHOTORIG_STEP void release_timer() { restart(kTimerReset); }
PHOTORIG_STEP void release_pwm() { restart(kPwmReset); }
PHOTORIG_STEP void release_spi() { restart(kSpiReset); }
PHOTORIG_STEP void release_usb() { restart(kUsbReset); }

PHOTORIG_STEP void give_spi_pins() {
  give_pin(kAdcDataPin, PinFunction::kSpi);
  give_pin(kDacClockPin, PinFunction::kSpi);
  give_pin(kDacDataPin, PinFunction::kSpi);
}

// The watchdog then resets the chip.
[[noreturn]] void on_fault() {
  go_dark();
  for (;;) __asm__ __volatile__("wfe");
}

[[noreturn]] void on_reset() {
  release_pins();
  go_dark();
  switch_clock(kSystemClock, 0);
  start_crystal();
  start_reference_clock();
  start_microseconds();
  aim_watchdog();
  start_watchdog();
  start_system_pll();
  start_usb_pll();
  start_system_clock();
  start_spi_clock();
  start_usb_clock();
  release_timer();
  release_pwm();
  release_spi();
  release_usb();
  give_spi_pins();
  __builtin_memset(zeroed_begin, 0,
                   reinterpret_cast<size_t>(zeroed_end) - reinterpret_cast<size_t>(zeroed_begin));
  for (const Routine* each = constructors_begin; each < constructors_end; ++each) (*each)();
  run();
}

struct Vectors {
  const void* stack = stack_top;
  Routine handlers[15 + 32] = {};

  constexpr Vectors() {
    for (Routine& handler : handlers) handler = on_fault;
    handlers[0] = on_reset;
    handlers[15 + kPwmInterrupt] = on_timer;
    handlers[15 + kPinInterrupt] = on_comparator_pin;
    handlers[15 + kWorkInterrupt] = on_work;
    handlers[15 + kUsbInterrupt] = on_usb;
    handlers[15 + kUsbNudge] = on_usb;
  }
};
__attribute__((used, section(".vectors"))) constexpr Vectors kVectors;

}  // namespace

// All code runs from RAM, so the flash can be taken out of the memory map for good.
uint64_t board_number() {
  constexpr uint32_t kFlashPort = 0x18000000;
  constexpr uint32_t kFlashSelect = 0x4001800C;
  at(kFlashPort + 0x08) = 0;
  at(kFlashPort + 0x00) = 7 << 16;  // bytes, both ways
  at(kFlashPort + 0x14) = 16;
  at(kFlashPort + 0x10) = 1;
  at(kFlashPort + 0x08) = 1;
  at(kFlashSelect) = 2 << 8;  // held low between bytes
  uint64_t number = 0;
  // The command, four idle bytes, and eight of the number.
  for (uint32_t i = 0; i < 13; ++i) {
    at(kFlashPort + 0x60) = i == 0 ? 0x4B : 0;
    wait_since(now_us(), 3);
    number = number << 8 | (at(kFlashPort + 0x60) & 0xFF);
  }
  at(kFlashSelect) = 3 << 8;
  return number;
}

}  // namespace pico
}  // namespace photorig

// The compiler calls these two, and there is no C library.
extern "C" void* memset(void* to, int value, size_t count) {
  using Word = uint32_t __attribute__((may_alias));
  auto* byte = static_cast<uint8_t*>(to);
  const uint32_t word = static_cast<uint8_t>(value) * 0x01010101U;
  for (; count > 0 && reinterpret_cast<size_t>(byte) % 4 != 0; --count) {
    *byte++ = static_cast<uint8_t>(value);
  }
  for (; count >= 4; count -= 4, byte += 4) *reinterpret_cast<Word*>(byte) = word;
  for (; count > 0; --count) *byte++ = static_cast<uint8_t>(value);
  return to;
}

extern "C" void* memcpy(void* to, const void* from, size_t count) {
  using Word = uint32_t __attribute__((may_alias));
  size_t done = 0;
  if ((reinterpret_cast<size_t>(to) | reinterpret_cast<size_t>(from)) % 4 == 0) {
    for (; done < count / 4; ++done)
      static_cast<Word*>(to)[done] = static_cast<const Word*>(from)[done];
    done *= 4;
  }
  for (; done < count; ++done) {
    static_cast<uint8_t*>(to)[done] = static_cast<const uint8_t*>(from)[done];
  }
  return to;
}
