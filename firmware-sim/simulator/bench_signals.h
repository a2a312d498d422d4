// The LEDs, further inputs and current of a simulated bench: those that the rig file names, built
// as it describes them, and with the bench's own figures where it is silent.
#pragma once

#include <string>

#include "firmware-sim/bench/bench.h"
#include "protocols/rig/signals.h"

namespace photorig::sim {

// A file writes `bench = "led-array"` in [simulation], which TOML cannot have beside the table
// [simulation.bench]. So it is also a key of that table, and is kept there.
inline constexpr const char* kBenchKindKey = "simulation.bench.kind";

bool is_led_array(const Settings& simulation);

// Throws InputError.
void add_signals(BenchSettings& bench, const Settings& simulation, const Settings& rig,
                 const SpectrumFiles& spectra);

// Their lines of the data sheet, with the LEDs in their order.
std::string signal_lines(const BenchSettings& bench);

}  // namespace photorig::sim
