// The pigment's peak on cells that depart from the template, a little or a lot.
#include <array>
#include <cstdlib>

#include "host/methods/models/pigment/pigment_misfit.h"
#include "tests/science/pigment_cells.h"

namespace photorig::test {
namespace {

// The impure models take turns.
std::string model_of_cell(std::uint64_t seed) {
  return std::string(pigment_models().at(1 + seed % (pigment_models().size() - 1)).name);
}

void measure_table(const StudiedCell& studied, Findings& findings) {
  const double peak_nm = peak_of_cell(studied.seed);
  const FitResult fit =
      fit_made_up_table(studied, impure_cell(model_of_cell(studied.seed), peak_nm), false);
  tally_peak(findings, "", fit.at("lambda_max_nm"), peak_nm, !fit.warnings.empty());
}

// One made-up run, with about the scatter and the run-down of the bench's.
void measure_paper_scan(const StudiedCell& studied, Findings& findings) {
  const double peak_nm = peak_of_cell(studied.seed);
  PaperCell cell(impure_cell(model_of_cell(studied.seed), peak_nm),
                 std::hypot(0.0125, 0.02 * studied.scale()), studied.seed, -0.05 * studied.scale());
  const PigmentChoice choice =
      PigmentChoice::fit(PigmentSpectrum::of_scans({cell.scan()}), govardovskii_template).value();
  const PeakInterval& peak = choice.peak();
  tally_peak(findings, "",
             {"lambda_max", "nm", peak.lambda_max_nm, peak.se_nm, peak.degrees_of_freedom}, peak_nm,
             misfit_warning(choice).has_value());
}

// The simulator's impurities take turns. At a strength of 1 they are half A2, a density of 1, 30%
// of a pigment or a neighbour 100 nm away, and a filter of density 1.
std::string impurity_keys(std::uint64_t seed, double strength, double edge_below_peak_nm) {
  const double peak_nm = peak_of_cell(seed);
  const double other_nm = peak_nm + (peak_nm > 450 ? -100 : 100);
  const std::array keys = {
      fmt::format("a2_share = {}", 0.5 * strength),
      fmt::format("self_screening_density = {}", strength),
      fmt::format("second_pigment_nm = {}\nsecond_pigment_share = {}", other_nm, 0.3 * strength),
      fmt::format("neighbour_nm = {}\nneighbour_share = {}", other_nm, 0.3 * strength),
      fmt::format("filter_edge_nm = {}\nfilter_density = {}",
                  std::max(peak_nm - edge_below_peak_nm, 300.0), strength)};
  return keys.at(seed % keys.size());
}

// Strengths lie evenly from 0 to 0.3.
void search_mild_cell(const StudiedCell& studied, Findings& findings) {
  const double strength =
      0.3 * std::fmod(static_cast<double>(studied.seed) * std::numbers::sqrt2, 1.0);
  study_peak(studied, findings, peak_search(), impurity_keys(studied.seed, strength, 60));
}

void measure_impure_cell(const StudiedCell& studied, Findings& findings) {
  const bool searching = studied.seed % 2 == 0;
  study_peak(studied, findings, searching ? peak_search() : three_criteria_scan(),
             impurity_keys(studied.seed, 1, 20), searching ? "find-peak" : "scan");
}

// The three receptors take turns, by scan and by search. The truths are the linear fits to their
// tables. Without the public data there is nothing to measure.
void measure_honeybee(const StudiedCell& studied, Findings& findings) {
  const char* folder = std::getenv("PHOTORIG_REFERENCE_DIR");
  if (folder == nullptr) return;
  const auto file = std::filesystem::path(folder) / "data/sensitivity/honeybee_peitsch1992.csv";
  if (!std::filesystem::exists(file)) return;
  constexpr std::array kReceptors = {std::pair("apis.s", 354.1), std::pair("apis.m", 434.9),
                                     std::pair("apis.l", 541.7)};
  const auto [column, truth_nm] = kReceptors.at(studied.seed % kReceptors.size());
  const bool searching = studied.seed % 2 == 0;
  const Estimate peak =
      measure_peak(studied, searching ? peak_search() : three_criteria_scan(),
                   fmt::format("sensitivity_file = {:?}\nsensitivity_column = \"{}\"",
                               std::filesystem::absolute(file).string(), column))
          .peak;
  const std::string name = fmt::format("{} by {}", column, searching ? "find-peak" : "scan");
  const double error_nm = std::abs(peak.value - truth_nm);
  findings.figure(name + ": error (nm)", error_nm);
  findings.figure(name + ": half interval (nm)", peak.half_interval().value());
  findings.figure(name + ": holds", error_nm <= peak.half_interval().value() ? 1 : 0);
}

const AddStudy kTables({"pigment-impure-table", 200, 10, measure_table, CellKind::kBroken});
const AddStudy kScans({"pigment-impure-scan", 200, 10, measure_paper_scan, CellKind::kBroken});
const AddStudy kBench({"pigment-impure-cell", 60, 4, measure_impure_cell, CellKind::kBroken});
const AddStudy kMild({"find-peak-mild", 100, 3, search_mild_cell});
const AddStudy kHoneybee({"pigment-honeybee", 96, 3, measure_honeybee, CellKind::kCompared});

}  // namespace
}  // namespace photorig::test
