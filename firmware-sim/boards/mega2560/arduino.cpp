#include "firmware-sim/boards/mega2560/arduino.h"

#include <algorithm>
#include <array>
#include <utility>

namespace photorig::sim {
namespace {

using namespace mega2560;

constexpr std::uint16_t kEifr = 0x3C;
constexpr std::uint16_t kEimsk = 0x3D;
constexpr std::uint16_t kEicrB = 0x6A;
constexpr std::uint8_t kInt4 = 0x10;
constexpr std::uint8_t kSense = 0x03;
constexpr int kInt4Vector = 5;
enum Sense : std::uint8_t { kLowLevel, kAnyEdge, kFallingEdge, kRisingEdge };

constexpr Cycle kShortestLatchCycles = 2;  // the MCP4922 needs 100 ns

constexpr std::array kInputs = {kComparator, kTriggerInput, kHome};
constexpr std::array kPulledDown = {kComparator, kShutter, kTriggerOutput, kTriggerInput,
                                    kDirection,  kStep,    kDacAwake};

constexpr std::uint16_t directions(Port port) { return port + 1; }
constexpr std::uint16_t outputs(Port port) { return port + 2; }

}  // namespace

Arduino::Arduino(std::span<const std::uint8_t> flash, Wiring& wiring, InputFilter filter)
    : wiring_(wiring),
      processor_(flash),
      usart_(processor_),
      adc_(processor_, filter,
           [&wiring](int input, double carried) { return wiring.convert(input, carried); }),
      timer1_(processor_, Timer::kTimer1),
      timer3_(processor_, Timer::kTimer3),
      bootloader_end_(processor_.add_alarm([this] { start_program(); })) {
  for (const Port port : {kPortA, kPortB, kPortC, kPortD, kPortE, kPortG, kPortL}) {
    connect_port(port);
  }
  connect_comparator_interrupt();
  processor_.on_reset([this] { update_outputs(); });
  processor_.on_watchdog([this] { reset(); });
}

void Arduino::reset() {
  processor_.hold_in_reset();
  bootloader_end_.set(processor_.now() + cycles(kBootloaderS));
}

void Arduino::start_program() {
  usart_.leave_as_bootloader_does();
  processor_.release();
}

void Arduino::receive(std::string_view bytes) {
  if (in_bootloader()) {
    bootloader_end_.set(processor_.now() + cycles(kBootloaderAfterByteS));
  } else {
    usart_.send_to_chip(bytes);
  }
}

void Arduino::connect_port(Port port) {
  for (const std::uint16_t address : {directions(port), outputs(port)}) {
    processor_.on_write(address, [this, port, address](std::uint8_t value) {
      processor_.memory(address) = value;
      if (port != kDacClock.port) check_directions(port);
      update_outputs();
    });
  }
  processor_.on_write(port, [this, port](std::uint8_t toggled) {
    processor_.memory(outputs(port)) ^= toggled;
    update_outputs();
  });
  processor_.on_read(port, [this, port] {
    const std::uint8_t driven = processor_.memory(directions(port));
    return static_cast<std::uint8_t>((processor_.memory(outputs(port)) & driven) |
                                     (outside_levels(port) & ~driven));
  });
}

void Arduino::check_directions(Port port) {
  const std::uint8_t driven = processor_.memory(directions(port));
  const auto pulled_up = static_cast<std::uint8_t>(processor_.memory(outputs(port)) & ~driven);
  const auto among = [port](const auto& pins, std::uint8_t bits) {
    return std::ranges::any_of(
        pins, [&](Pin pin) { return pin.port == port && (bits & pin.mask()) != 0; });
  };
  const bool is_bcd = port == kWedgeLowDigits || port == kKLowDigits || port == kHundreds;
  if ((is_bcd && driven != 0) || among(kInputs, driven)) {
    processor_.break_rule("a pin is an output against what is wired to it");
  }
  if (pulled_up != 0 && among(kPulledDown, pulled_up)) {
    processor_.break_rule("a pull-up against a pull-down leaves a line neither high nor low");
  }
}

std::uint8_t Arduino::outside_levels(Port port) {
  if (port == kWedgeLowDigits) return static_cast<std::uint8_t>(wiring_.wedge_lines());
  if (port == kKLowDigits) return static_cast<std::uint8_t>(wiring_.k_lines());
  if (port == kHundreds) {
    return static_cast<std::uint8_t>(wiring_.wedge_lines() >> 8 | (wiring_.k_lines() >> 8) << 4);
  }
  std::uint8_t levels = 0;
  if (port == kComparator.port && comparator_high_) levels |= kComparator.mask();
  if (port == kTriggerInput.port && wiring_.trigger_input()) levels |= kTriggerInput.mask();
  // The switch only pulls down, so the line is high only by the chip's pull-up.
  if (port == kHome.port && !wiring_.wedge_at_home()) {
    levels |= static_cast<std::uint8_t>(processor_.memory(outputs(port)) & kHome.mask());
  }
  return levels;
}

bool Arduino::level(Pin pin, bool pulled_up) {
  if ((processor_.memory(directions(pin.port)) & pin.mask()) == 0) return pulled_up;
  return (processor_.memory(outputs(pin.port)) & pin.mask()) != 0;
}

void Arduino::update_outputs() {
  if (!level(kDacLatch, true)) {
    if (!latching_since_) latching_since_ = processor_.now();
  } else if (latching_since_) {
    if (processor_.now() - *latching_since_ < kShortestLatchCycles && !processor_.held()) {
      processor_.break_rule("the MCP4922's latch pulse is too short");
    }
    latching_since_.reset();
  }
  dac_.set_pins({.cs = level(kDacSelect, true),
                 .sck = level(kDacClock),
                 .sdi = level(kDacData),
                 .ldac = level(kDacLatch, true),
                 .shdn = level(kDacAwake)});
  const Outputs now = {dac_.output(0), dac_.output(1), level(kShutter), level(kTriggerOutput),
                       level(kStep)};
  const Outputs before = std::exchange(outputs_, now);
  if (now.drive != before.drive) wiring_.set_drive(now.drive);
  if (now.threshold != before.threshold) wiring_.set_threshold(now.threshold);
  if (now.shutter != before.shutter) wiring_.set_shutter(now.shutter);
  if (now.trigger != before.trigger) wiring_.set_trigger(now.trigger);
  if (now.step != before.step) wiring_.set_step(now.step, level(kDirection));
}

// simavr neither clears a flag that is written with 1, nor serves one that is enabled later.
void Arduino::connect_comparator_interrupt() {
  // A change of the sense may set the flag, so here it always does.
  processor_.on_write(kEicrB, [this](std::uint8_t sense) {
    if (std::exchange(processor_.memory(kEicrB), sense) == sense) return;
    processor_.raise_interrupt(kInt4Vector);
  });
  processor_.on_write(kEifr, [this](std::uint8_t cleared) {
    if ((cleared & kInt4) != 0) processor_.clear_interrupt(kInt4Vector);
  });
  processor_.on_write(kEimsk, [this](std::uint8_t enabled) {
    processor_.memory(kEimsk) = enabled;
    if (enabled != 0 && (enabled != kInt4 || (processor_.memory(kEicrB) & kSense) == kLowLevel)) {
      processor_.break_rule("of the external interrupts, only INT4's edges are emulated");
    }
    if ((enabled & processor_.memory(kEifr) & kInt4) != 0) processor_.raise_interrupt(kInt4Vector);
  });
}

void Arduino::set_comparator(bool high) {
  if (std::exchange(comparator_high_, high) == high) return;
  const int sense = processor_.memory(kEicrB) & kSense;
  if (sense == kAnyEdge || sense == (high ? kRisingEdge : kFallingEdge)) {
    processor_.raise_interrupt(kInt4Vector);
  }
}

}  // namespace photorig::sim
