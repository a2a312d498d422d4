// From reset to main(), and the watchdog.
#pragma once

#include "firmware-sim/boards/pico/rp2040/chip.h"

namespace photorig {
namespace pico {

// The chip counts twice in each microsecond, so this gives it 150 ms.
PHOTORIG_INLINE void feed_watchdog() { at(0x40058004) = 2 * 150000; }

// The flash chip's own number, which no two boards share.
uint64_t board_number();

// In main.cpp.
[[noreturn]] void run();
void on_timer();
void on_comparator_pin();
void on_work();
void on_usb();

}  // namespace pico
}  // namespace photorig
