// The flashable image on an emulated Raspberry Pi Pico, wired to the bench.
#pragma once

#include <memory>

#include "firmware-sim/bench/bench.h"
#include "firmware-sim/boards/simulated_board.h"

namespace photorig::sim {

constexpr int kPicoAdcBits = 16;
constexpr double kPicoRangeV = 20;

// Starts Node.js, and returns once the board is on USB. It has three DAC8568 and no comparator.
// Throws std::runtime_error if the image or the emulator is missing.
std::unique_ptr<SimulatedBoard> make_pico_board(Bench& bench, const BoardSettings& settings);

}  // namespace photorig::sim
