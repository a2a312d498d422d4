// The pigment's peak on cells that break the template, from made-up visits and tables.
#include <fmt/format.h>

#include <numbers>

#include "host/analysis/pigment_misfit.h"
#include "tests/science/study.h"
#include "tests/support/impure_cells.h"

namespace photorig::test {
namespace {

double peak_of_cell(std::uint64_t seed) {
  return 340 + 220 * std::fmod(static_cast<double>(seed) * std::numbers::phi, 1.0);
}

void tally(Findings& findings, const std::string& cell, const Estimate& peak, double truth_nm,
           bool warned) {
  findings.estimate(cell + ": peak (nm)", peak, truth_nm, false);
  findings.figure(cell + ": half interval (nm)", peak.half_interval().value());
  findings.figure(cell + ": silent and 3 errors off",
                  !warned && std::abs(peak.value - truth_nm) > 3 * peak.se.value() ? 1 : 0);
}

void measure_tables(const StudiedCell& studied, Findings& findings) {
  const std::uint64_t seed = studied.seed;
  findings.run(false);
  for (const PigmentModel& model : pigment_models()) {
    const std::string name(model.name);
    const Sensitivity cell = impure_cell(name, peak_of_cell(seed));
    std::mt19937_64 random(seed);
    std::normal_distribution<double> noise(0, 0.02);
    std::string text = "wavelength_nm,sensitivity\n";
    for (int nm = 300; nm <= 650; nm += 10)
      text += fmt::format("{},{}\n", nm, cell(nm) + noise(random));
    const FitResult fit = fit_kind("pigment").from_table(parse_number_table({"t.csv", text}), {});
    tally(findings, name, fit.at("lambda_max_nm"), peak_of_cell(seed), !fit.warnings.empty());
  }
}

// One run, with a scatter of 0.04 log units, on a cell that loses 0.05 log units a minute.
void measure_scans(const StudiedCell& studied, Findings& findings) {
  const std::uint64_t seed = studied.seed;
  findings.run(false);
  for (const PigmentModel& model : pigment_models()) {
    const std::string name(model.name);
    const PigmentSpectrum spectrum = PigmentSpectrum::of_scans(
        {PaperCell(impure_cell(name, peak_of_cell(seed)), 0.04, seed, -0.05).scan()});
    const PigmentChoice choice = PigmentChoice::fit(spectrum, govardovskii_template).value();
    const PeakInterval& peak = choice.peak();
    tally(findings, name,
          {"lambda_max", "nm", peak.lambda_max_nm, peak.se_nm, peak.degrees_of_freedom},
          peak_of_cell(seed), misfit_warning(spectrum, choice).has_value());
  }
}

const AddStudy kTables({"pigment-impure-table", 200, 10, measure_tables});
const AddStudy kScans({"pigment-impure-scan", 200, 10, measure_scans});

}  // namespace
}  // namespace photorig::test
