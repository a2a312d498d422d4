#include "firmware-sim/boards/mega2560/adc.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace photorig::sim {
namespace {

constexpr std::uint16_t kResultLow = 0x78;
constexpr std::uint16_t kResultHigh = 0x79;
constexpr std::uint16_t kAdcsrA = 0x7A;
constexpr std::uint16_t kAdmux = 0x7C;
constexpr std::uint16_t kDidr0 = 0x7E;

constexpr std::uint8_t kOn = 0x80;
constexpr std::uint8_t kConverting = 0x40;
constexpr std::uint8_t kAutoTrigger = 0x20;
constexpr std::uint8_t kDone = 0x10;
constexpr std::uint8_t kInterruptOn = 0x08;
constexpr std::uint8_t kPrescaler = 0x07;
constexpr std::uint8_t kInput = 0x07;
constexpr std::uint8_t kSupplyAsReference = 0x40;

constexpr int kVector = 29;
constexpr Cycle kShortestPeriod = mega2560::kClockHz / 1'000'000;
constexpr double kSamplingFarads = 14e-12;

}  // namespace

Adc::Adc(Processor& processor, InputFilter filter, Convert convert)
    : processor_(processor),
      filter_(filter),
      convert_(std::move(convert)),
      hold_(processor.add_alarm([this] { hold(); })),
      finish_(processor.add_alarm([this] { finish(); })) {
  // Reading the low byte keeps new results out until the high byte has been read.
  for (const std::uint16_t address : {kResultLow, kResultHigh}) {
    processor.on_read(address, [this, address] {
      result_locked_ = address == kResultLow;
      return processor_.memory(address);
    });
  }
  processor.on_write(kAdmux, [this](std::uint8_t value) { select(value); });
  processor.on_write(kAdcsrA, [this](std::uint8_t value) { control(value); });
  processor.store_writes(kDidr0);
  processor.on_sleep([this] {
    if ((processor_.memory(kAdcsrA) & (kOn | kConverting)) == kOn) start();
  });
  processor.on_reset([this] {
    hold_.cancel();
    finish_.cancel();
    result_locked_ = false;
  });
}

Cycle Adc::period() { return Cycle{1} << std::max(processor_.memory(kAdcsrA) & kPrescaler, 1); }

// During a conversion the choice is locked, and a new one waits for its end.
void Adc::select(std::uint8_t value) {
  const bool changes = std::exchange(processor_.memory(kAdmux), value) != value;
  if (!changes) return;
  selected_at_ = processor_.now();
  if (!finish_.is_set()) {
    connect_selected(selected_at_);
  } else if (selected_at_ < asked_at_ + period()) {
    processor_.break_rule("ADMUX changes within one of the converter's periods after a start");
  }
}

void Adc::connect_selected(Cycle when) {
  const int input = processor_.memory(kAdmux) & kInput;
  if (std::exchange(connected_, input) != input) connected_at_ = when;
}

void Adc::control(std::uint8_t value) {
  std::uint8_t& state = processor_.memory(kAdcsrA);
  const std::uint8_t before = state;
  state = static_cast<std::uint8_t>((value & ~(kDone | kConverting)) |
                                    (before & (kDone | kConverting)));
  if ((value & kDone) != 0) processor_.clear_interrupt(kVector);
  if ((state & kDone) != 0 && (state & kInterruptOn) != 0) processor_.raise_interrupt(kVector);
  if ((value & kAutoTrigger) != 0) processor_.break_rule("auto triggering is not emulated");
  if ((value & kOn) == 0) {
    state &= static_cast<std::uint8_t>(~kConverting);
    hold_.cancel();
    finish_.cancel();
    return;
  }
  if ((before & kOn) == 0) {
    switched_on_at_ = processor_.now();
    warmed_up_ = false;
  }
  if ((value & kConverting) != 0 && (before & kConverting) == 0) {
    asked_at_ = processor_.now();
    start();
  }
}

// A conversion starts on the next edge of the converter's clock. It holds its input after 1.5
// periods and ends after 13; the first after switching on takes 12 more.
void Adc::start() {
  if ((processor_.memory(kAdmux) & ~kInput) != kSupplyAsReference) {
    processor_.break_rule("a conversion is not of A0 to A7 against the supply, adjusted right");
  }
  const Cycle clock = period();
  if (clock < kShortestPeriod) processor_.break_rule("the converter's clock is above 1 MHz");
  processor_.memory(kAdcsrA) |= kConverting;
  connect_selected(processor_.now());
  const Cycle edge = processor_.now() + clock - (processor_.now() - switched_on_at_) % clock;
  const Cycle begin = edge + (std::exchange(warmed_up_, true) ? 0 : 12 * clock);
  hold_.set(begin + 3 * clock / 2);
  finish_.set(begin + 13 * clock);
}

// The sampling capacitor shares its charge with the filter's, and the resistor then drains both.
void Adc::hold() {
  double carried = 0;
  if (std::exchange(last_held_, connected_) != connected_) {
    const double farads = kSamplingFarads + filter_.farads;
    const double settling_s = seconds(hold_.when() - connected_at_);
    carried = kSamplingFarads / farads * std::exp(-settling_s / (filter_.ohms * farads));
  }
  code_ = convert_(connected_, carried);
}

void Adc::finish() {
  if (!result_locked_) {
    processor_.memory(kResultLow) = static_cast<std::uint8_t>(code_);
    processor_.memory(kResultHigh) = static_cast<std::uint8_t>(code_ >> 8);
  }
  connect_selected(std::max(selected_at_, finish_.when() - period()));
  processor_.memory(kAdcsrA) &= static_cast<std::uint8_t>(~kConverting);
  processor_.raise_interrupt(kVector);
}

}  // namespace photorig::sim
