// The firmware core compiled for this machine, stepped one sample at a time.
#pragma once

#include <memory>

#include "firmware-sim/bench/bench.h"
#include "firmware-sim/boards/native/signal_wiring.h"
#include "firmware-sim/boards/simulated_board.h"

namespace photorig::sim {

std::unique_ptr<SimulatedBoard> make_native_board(Bench& bench, const BoardSettings& settings);
// The same with protocol 2, and as a rule outputs of 16 bits. Where it would stop its clock for
// want of a program, it also does for want of a waveform's levels.
std::unique_ptr<SimulatedBoard> make_native_board(Bench& bench, const BoardSettings& settings,
                                                  const SignalWiring& wiring);

}  // namespace photorig::sim
