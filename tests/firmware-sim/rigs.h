// Cells and benches made from a rig file's text.
#pragma once

#include <cmath>
#include <memory>
#include <string>
#include <vector>

#include "firmware-sim/simulator/simulation_settings.h"
#include "protocols/rig/rig.h"

namespace photorig::sim {

inline std::unique_ptr<Cell> cell_of(const std::string& rig) {
  return make_cell(parse_simulation({"rig", rig}), 1);
}

// From rest, at every `interval_s`.
inline std::vector<double> flash_mv(Cell& cell, double level, double width_s, double length_s,
                                    double interval_s) {
  std::vector<double> response;
  const double rest_mv = cell.response();
  for (long i = 0; i < std::lround(length_s / interval_s); ++i) {
    response.push_back(cell.response() - rest_mv);
    cell.advance(i < std::lround(width_s / interval_s) ? level : 0, interval_s);
  }
  return response;
}

inline const std::string kQuickCell =
    "[simulation.cell]\nmodel = 'cascade'\nstages = 1\ntau_ms = 1\nsensitivity_mv = 10\nrest_mv = "
    "0\n";

// With the wedge at its dense end.
inline Bench bench_of(const std::string& rig) {
  const Settings simulation = parse_simulation({"rig", rig});
  Bench bench =
      make_bench(bench_settings(simulation, check_rig_keys({"rig", rig}), 1), simulation, ".");
  bench.set_wedge_steps(Wedge::kDenseEndSteps);
  return bench;
}

inline double electrode_mv(const Bench& bench) {
  return (bench.response_v() - 2.5) * 1000 / 30 - 25;
}

inline std::vector<double> record_mv(Bench& bench, double length_s, double interval_s) {
  std::vector<double> trace(static_cast<std::size_t>(std::lround(length_s / interval_s)));
  for (double& mv : trace) {
    bench.advance(interval_s);
    mv = electrode_mv(bench);
  }
  return trace;
}

}  // namespace photorig::sim
