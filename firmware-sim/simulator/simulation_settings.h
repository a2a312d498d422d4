// The table [simulation] of a rig file, with its preset filled in.
#pragma once

#include "firmware-sim/bench/bench.h"
#include "protocols/rig/signals.h"

namespace photorig::sim {

const Fields& simulation_fields();

// Throws InputError.
Settings parse_simulation(const SourceText& rig);

// `rig` holds the rest of the file: the amplifier is built as the user describes it.
BenchSettings bench_settings(const Settings& simulation, const Settings& rig, std::uint64_t seed,
                             const SpectrumFiles& spectra = {});

// With its cells. `folder` is where the rig file's relative paths start.
Bench make_bench(const BenchSettings& bench, const Settings& simulation,
                 const std::filesystem::path& folder);

}  // namespace photorig::sim
