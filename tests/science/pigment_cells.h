// The cells of the pigment's studies, with peaks from 340 to 560 nm, as tables and on the bench.
#pragma once

#include <fmt/format.h>

#include <cmath>
#include <numbers>
#include <random>
#include <stdexcept>
#include <string>

#include "tests/science/study.h"
#include "tests/support/impure_cells.h"
#include "tests/support/lab.h"

namespace photorig::test {

// Steps of the golden ratio fill the range evenly, however few the cells.
inline double peak_of_cell(std::uint64_t seed) {
  return 340 + 220 * std::fmod(static_cast<double>(seed) * std::numbers::phi, 1.0);
}

// 36 rows with a noise of 0.02, of the peak or in log units. On a typical bench the cell also runs
// down by 0.04 log units, as in one run up or down the spectrum, and its gain wanders by 0.005.
inline FitResult fit_made_up_table(const StudiedCell& studied, const Sensitivity& cell,
                                   bool in_log) {
  constexpr double kKept = 0.7;  // of the wander, from one row to the next
  std::mt19937_64 random(studied.seed);
  std::normal_distribution<double> normal;
  const double run_down_log_per_nm = (random() % 2 == 0 ? -0.04 : 0.04) / 350;
  double wander = normal(random);
  std::string text = in_log ? "wavelength_nm,log_sensitivity\n" : "wavelength_nm,sensitivity\n";
  for (int nm = 300; nm <= 650; nm += 10) {
    wander = kKept * wander + std::sqrt(1 - kKept * kKept) * normal(random);
    const double log = std::log10(cell(nm)) +
                       studied.scale() * (0.005 * wander + run_down_log_per_nm * (nm - 475));
    text += fmt::format("{},{}\n", nm, (in_log ? log : std::pow(10, log)) + 0.02 * normal(random));
  }
  return fit_kind("pigment").from_table(parse_number_table({"cell.csv", text}), {});
}

inline constexpr double kVisitS = 3;

inline std::string spectral_experiment(const std::string& protocol, const std::string& keys) {
  return fmt::format(
      "protocol = \"{}\"\nwavelengths_nm = [320, 340, 360, 380, 400, 420, 440, 460, 480, 500, 520, "
      "540, 560, 580, 600, 620]\ninterval_s = {}\n{}",
      protocol, kVisitS, keys);
}

inline std::string three_criteria_scan() {
  return spectral_experiment("spectral-scan", "criteria = [5, 10, 15]");
}

// With its defaults: a standard error of 1 nm, or 8 ramps.
inline std::string peak_search() { return spectral_experiment("find-peak", "criteria = 10"); }

struct MeasuredPeak {
  Estimate peak;
  double sweeps;
  bool warned;
};

// From the command line's run to the fit.
inline MeasuredPeak measure_peak(const StudiedCell& studied, const std::string& experiment,
                                 const std::string& cell_keys) {
  const Lab lab;
  const std::string rig = fmt::format(
      "[simulation]\npreset = \"bee-blue\"\nseed = {}\ndisturbances = "
      "\"{}\"\n[simulation.cell]\n{}",
      studied.seed, studied.disturbances(), cell_keys);
  const Ended run = lab.photorig({"run", lab.write("e.toml", experiment), "--rig",
                                  lab.write("rig.toml", rig), "--out", "s.prig", "--speed=max"});
  if (run.status != 0) throw std::runtime_error(run.err);
  AnalysedSession session(lab.path("s.prig"));
  const FitResult fit = fit_kind("pigment").from_session(session, {1}, {});
  return {fit.at("lambda_max_nm"), static_cast<double>(session.summary().experiments[0].sweeps),
          !fit.warnings.empty() || run.err.find("warning") != std::string::npos};
}

inline void tally_peak(Findings& findings, const std::string& name, const Estimate& peak,
                       double truth_nm, bool warned) {
  const std::string start = name.empty() ? "" : name + ": ";
  findings.run(warned);
  findings.estimate(start + "peak (nm)", peak, truth_nm, false);
  findings.figure(start + "error (nm)", std::abs(peak.value - truth_nm));
  findings.figure(start + "half interval (nm)", peak.half_interval().value());
}

// The seed's own cell, with `cell_keys` besides its peak.
inline MeasuredPeak study_peak(const StudiedCell& studied, Findings& findings,
                               const std::string& experiment, const std::string& cell_keys = "",
                               const std::string& name = "") {
  const double peak_nm = peak_of_cell(studied.seed);
  MeasuredPeak measured =
      measure_peak(studied, experiment, fmt::format("lambda_max_nm = {}\n{}", peak_nm, cell_keys));
  tally_peak(findings, name, measured.peak, peak_nm, measured.warned);
  return measured;
}

}  // namespace photorig::test
