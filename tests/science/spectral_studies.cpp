// The pigment's peak from tables, scans and searches, on bee cells with peaks from 340 to 560 nm.
#include <fmt/format.h>

#include <cmath>
#include <numbers>
#include <random>

#include "tests/science/study.h"
#include "tests/support/closed_forms.h"
#include "tests/support/lab.h"

namespace photorig::test {
namespace {

constexpr const char* kWavelengths =
    "wavelengths_nm = [320, 340, 360, 380, 400, 420, 440, 460, 480, 500, 520, 540, 560, 580, 600, "
    "620]\n";
constexpr double kIntervalS = 3;

// Steps of the golden ratio fill the range evenly, however few the cells.
double peak_of_cell(std::uint64_t seed) {
  return 340 + 220 * std::fmod(static_cast<double>(seed) * std::numbers::phi, 1.0);
}

void measure_tables(const StudiedCell& studied, Findings& findings) {
  const std::uint64_t seed = studied.seed;
  findings.run(false);
  const double peak_nm = peak_of_cell(seed);
  std::mt19937_64 random(seed);
  std::normal_distribution<double> noise(0, 0.02);
  std::string text = "wavelength_nm,even,log_proportional\n";
  for (int nm = 300; nm <= 650; nm += 10) {
    const double truth = pigment_template(peak_nm, nm);
    const double even = truth + noise(random);
    text += fmt::format("{},{},{}\n", nm, even, std::log10(truth) + noise(random));
  }
  const NumberTable table = parse_number_table({"cell.csv", text});
  for (const auto& [column, name] :
       {std::pair("even", "peak (nm), noise of 0.02"),
        std::pair("log_proportional", "peak (nm), noise of 0.02 log units")}) {
    const FitResult fit = fit_kind("pigment").from_table(table, {{"--column", column}});
    findings.estimate(name, fit.at("lambda_max_nm"), peak_nm, false);
  }
}

struct Measured {
  Estimate peak;
  double sweeps;
  bool warned;
};

Measured measure(std::uint64_t seed, double peak_nm, const std::string& experiment,
                 const std::string& cell_keys = "") {
  const Lab lab;
  const std::string rig = fmt::format(
      "[simulation]\npreset = \"bee-blue\"\nseed = {}\n[simulation.cell]\nlambda_max_nm = {}\n{}",
      seed, peak_nm, cell_keys);
  const Ended run = lab.photorig({"run", lab.write("e.toml", experiment), "--rig",
                                  lab.write("rig.toml", rig), "--out", "s.prig", "--speed=max"});
  if (run.status != 0) throw std::runtime_error(run.err);
  SessionReader session(lab.path("s.prig"));
  const FitResult fit = fit_kind("pigment").from_session(session, {1}, {});
  return {fit.at("lambda_max_nm"), static_cast<double>(session.summary().experiments[0].sweeps),
          !fit.warnings.empty()};
}

Measured study(std::uint64_t seed, Findings& findings, const std::string& experiment,
               const std::string& cell_keys = "") {
  const double peak_nm = peak_of_cell(seed);
  Measured measured = measure(seed, peak_nm, experiment, cell_keys);
  findings.estimate("peak (nm)", measured.peak, peak_nm, false);
  findings.figure("error (nm)", std::abs(measured.peak.value - peak_nm));
  findings.figure("cell time (s)", kIntervalS * measured.sweeps);
  findings.figure("warned", measured.warned ? 1 : 0);
  return measured;
}

std::string experiment(const std::string& protocol, const std::string& keys) {
  return fmt::format("protocol = \"{}\"\n{}interval_s = {}\n{}", protocol, kWavelengths, kIntervalS,
                     keys);
}

void measure_scan(const StudiedCell& studied, Findings& findings) {
  const std::uint64_t seed = studied.seed;
  findings.run(false);
  study(seed, findings, experiment("spectral-scan", "criteria = [5, 10, 15]"));
}

// The cell loses 0.3 log units during the scan.
void measure_drifting_scan(const StudiedCell& studied, Findings& findings) {
  const std::uint64_t seed = studied.seed;
  findings.run(false);
  const double reference_nm = 20 * std::round(peak_of_cell(seed) / 20);
  study(seed, findings,
        experiment("spectral-scan", fmt::format("criteria = 10\nreference_nm = {}", reference_nm)),
        "drift_log_per_s = -0.005");
}

void measure_flash_scan(const StudiedCell& studied, Findings& findings) {
  const std::uint64_t seed = studied.seed;
  findings.run(false);
  study(seed, findings, experiment("flash-scan", ""));
}

void measure_search(const StudiedCell& studied, Findings& findings) {
  const std::uint64_t seed = studied.seed;
  findings.run(false);
  findings.figure("ramps", study(seed, findings, read_file(example("find-peak.toml"))).sweeps);
}

// The search is asked for the standard error that one run of the fixed scan reached on that cell.
void compare_cell_time(const StudiedCell& studied, Findings& findings) {
  const std::uint64_t seed = studied.seed;
  findings.run(false);
  const double peak_nm = peak_of_cell(seed);
  const Measured fixed = measure(seed, peak_nm, experiment("spectral-scan", "criteria = 10"));
  const Measured search = measure(
      seed + 1000, peak_nm,
      experiment("find-peak",
                 fmt::format("criteria = 10\nmax_ramps = 100\ntarget_se_nm = {}", *fixed.peak.se)));
  for (const auto& [name, measured] :
       {std::pair("fixed scan", fixed), std::pair("find-peak", search)}) {
    findings.estimate(fmt::format("{}: peak (nm)", name), measured.peak, peak_nm, false);
    findings.figure(fmt::format("{}: cell time (s)", name), kIntervalS * measured.sweeps);
  }
}

const AddStudy kTables({"pigment-table", 200, 20, measure_tables});
const AddStudy kScan({"pigment-scan", 200, 3, measure_scan});
const AddStudy kDrift({"pigment-drift", 200, 3, measure_drifting_scan});
const AddStudy kFlashScan({"pigment-flash-scan", 200, 3, measure_flash_scan});
const AddStudy kSearch({"find-peak", 200, 5, measure_search});
const AddStudy kCellTime({"find-peak-time", 200, 3, compare_cell_time});

}  // namespace
}  // namespace photorig::test
