// What is wired to which GPIO of the Pico. docs/pico-wiring.md has the same table for people.
#pragma once

#include <stdint.h>

namespace photorig {
namespace pico {

constexpr uint32_t kShutterPin = 0;
constexpr uint32_t kTriggerOutputPin = 1;
constexpr uint32_t kTriggerInputPin = 2;
constexpr uint32_t kComparatorPin = 3;
constexpr uint32_t kStepPin = 4;
constexpr uint32_t kDirectionPin = 5;  // high towards the clear end
constexpr uint32_t kHomePin = 6;       // low at home
constexpr uint32_t kEnablePin = 7;     // high while the outputs' codes can be trusted

// One to three DAC8568, on SPI1. The latch is channel A of PWM slice 7.
constexpr uint32_t kDacClearPin = 8;
constexpr uint32_t kDacClockPin = 10;
constexpr uint32_t kDacDataPin = 11;
constexpr uint32_t kDacSyncPins[] = {9, 12, 13};
constexpr uint32_t kDacLatchPin = 14;

// The AD7606, on SPI0. Its start is channel B of the same slice.
constexpr uint32_t kAdcStartPin = 15;
constexpr uint32_t kAdcDataPin = 16;
constexpr uint32_t kAdcSelectPin = 17;
constexpr uint32_t kAdcClockPin = 18;
constexpr uint32_t kAdcBusyPin = 19;
constexpr uint32_t kAdcFirstDataPin = 20;
constexpr uint32_t kAdcResetPin = 21;

constexpr uint32_t kComparatorFittedPin = 22;  // tied to ground if there is one

// Three 74HCT165 in a row.
constexpr uint32_t kBcdLoadPin = 26;
constexpr uint32_t kBcdClockPin = 27;
constexpr uint32_t kBcdDataPin = 28;

}  // namespace pico
}  // namespace photorig
