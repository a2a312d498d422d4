// The points of sensitivity.csv against the pigment, on bee cells with peaks from 340 to 560 nm.
#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <numbers>

#include "host/numerics/moments.h"
#include "tests/science/study.h"
#include "tests/support/closed_forms.h"
#include "tests/support/lab.h"

namespace photorig::test {
namespace {

const std::string kWavelengths =
    "wavelengths_nm = [320, 340, 360, 380, 400, 420, 440, 460, 480, 500, 520, 540, 560, 580, 600, "
    "620]\n";
const std::string kOneRun =
    "protocol = 'spectral-scan'\ncriteria = [5, 10, 15]\nsample_rate_hz = 2000\n" + kWavelengths;

using ByWavelength = std::map<double, double>;

// Of the `ok` points. The truth too has its largest among them at 0.
ByWavelength errors_of(const Csv& curve, double peak_nm) {
  ByWavelength errors;
  double largest = -HUGE_VAL;
  for (const CsvRow& row : rows_where(curve, "status", "ok")) {
    const double truth = std::log10(pigment_template(peak_nm, row.number("wavelength_nm")));
    errors[row.number("wavelength_nm")] = row.number("log_sensitivity") - truth;
    largest = std::max(largest, truth);
  }
  for (auto& [wavelength_nm, error] : errors) error += largest;
  return errors;
}

// The whole curve's scatter over each criterion's, at the same wavelengths.
void compare_with_criteria(const Lab& lab, const ByWavelength& whole, double peak_nm,
                           Findings& findings) {
  for (const char* criterion : {"5", "10", "15"}) {
    Moments of_whole;
    Moments of_single;
    for (const auto& [wavelength_nm, error] :
         errors_of(rows_where(lab.table("spectral"), "criterion", criterion), peak_nm)) {
      if (!whole.contains(wavelength_nm)) continue;
      of_whole.add(whole.at(wavelength_nm));
      of_single.add(error);
    }
    if (of_whole.n < 3) continue;
    findings.figure(fmt::format("scatter over that at the criterion {}", criterion),
                    *of_whole.sd() / *of_single.sd());
  }
}

void judge_curve(const Lab& lab, double peak_nm, Findings& findings) {
  const Csv curve = lab.table("sensitivity");
  const ByWavelength errors = errors_of(curve, peak_nm);
  if (errors.empty()) return;
  double largest = -HUGE_VAL;
  double squares = 0;
  double worst = 0;
  for (const auto& [wavelength_nm, error] : errors) {
    largest = std::max(largest, std::log10(pigment_template(peak_nm, wavelength_nm)));
    squares += error * error;
    worst = std::max(worst, std::abs(error));
  }
  findings.figure("rms error (log)", std::sqrt(squares / static_cast<double>(errors.size())));
  findings.figure("worst point's error (log)", worst);
  findings.figure("points with a value", static_cast<double>(errors.size()));
  int broken_bounds = 0;
  for (const CsvRow& row : curve) {
    const double wavelength_nm = row.number("wavelength_nm");
    if (row.text("status") == "ok") {
      const double se = row.number("se");
      findings.estimate("a point (log)", errors.at(wavelength_nm), se, 1.96 * se, 0, false);
    } else if (!row.text("log_bound").empty()) {
      const double truth = std::log10(pigment_template(peak_nm, wavelength_nm)) - largest;
      if ((truth > row.number("log_bound")) == (row.text("status") == "not_reached"))
        ++broken_bounds;
    }
  }
  findings.figure("bounds that fail", broken_bounds);
  compare_with_criteria(lab, errors, peak_nm, findings);
}

// Without `peak_nm`, steps of the golden ratio fill the range evenly, however few the cells.
auto scans(const std::string& experiment, const std::string& preset = "bee-blue",
           const std::string& cell_keys = "", std::optional<double> peak_nm = std::nullopt) {
  return [=](const StudiedCell& studied, Findings& findings) {
    const double its_peak_nm = peak_nm.value_or(
        340 + 220 * std::fmod(static_cast<double>(studied.seed) * std::numbers::phi, 1.0));
    const Lab lab;
    const std::string rig = fmt::format(
        "[simulation]\npreset = '{}'\ndisturbances = '{}'\nseed = {}\n[simulation.cell]\n"
        "lambda_max_nm = {}\n{}",
        preset, studied.disturbances(), studied.seed, its_peak_nm, cell_keys);
    const Ended run = lab.run(
        experiment.ends_with(".toml") ? example(experiment) : lab.write("e.toml", experiment),
        lab.write("rig.toml", rig));
    findings.run(run.err.find("warning") != std::string::npos);
    judge_curve(lab, its_peak_nm, findings);
  };
}

// A long latency, a response that goes down, and flashes that come too soon, in turn.
void measure_broken(const StudiedCell& studied, Findings& findings) {
  const std::string few =
      "protocol = 'spectral-scan'\ncriteria = 10\nsample_rate_hz = 1000\n"
      "wavelengths_nm = [360, 440, 480, 520, 560, 600]\n";
  const std::array studies = {
      scans(few + "method = 'flashes'\ninterval_s = 0.7", "limulus", "", 520),
      scans(kOneRun, "bee-blue", "latency_ms = 25"),
      scans(few, "bee-blue", "inverted = true\nrest_mv = -30")};
  studies.at(studied.seed % studies.size())(studied, findings);
}

const AddStudy kExample({"scan-example", 60, 3, scans("spectral-scan.toml", "bee-blue", "", 436)});
const AddStudy kSingle({"scan-one-run", 100, 3, scans(kOneRun)});
const AddStudy kEqualQuanta({"scan-equal-quanta", 100, 3,
                             scans("protocol = 'flash-scan'\nsample_rate_hz = 500\n" +
                                   kWavelengths)});
const AddStudy kStepped({"scan-stepped-flashes", 60, 3,
                         scans("protocol = 'spectral-scan'\nmethod = 'flashes'\ncriteria = 10\n"
                               "interval_s = 1\nsample_rate_hz = 500\n" +
                               kWavelengths)});
const AddStudy kBroken({"scan-broken", 60, 3, measure_broken, CellKind::kBroken});

}  // namespace
}  // namespace photorig::test
