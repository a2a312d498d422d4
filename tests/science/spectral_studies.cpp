// The peak of a pure pigment, from tables, scans and searches.
#include "tests/science/pigment_cells.h"

namespace photorig::test {
namespace {

void measure_tables(const StudiedCell& studied, Findings& findings) {
  const double peak_nm = peak_of_cell(studied.seed);
  for (const bool in_log : {false, true}) {
    const FitResult fit = fit_made_up_table(studied, impure_cell("template", peak_nm), in_log);
    tally_peak(findings, in_log ? "noise in log units" : "even noise", fit.at("lambda_max_nm"),
               peak_nm, !fit.warnings.empty());
  }
}

void measure_scan(const StudiedCell& studied, Findings& findings) {
  study_peak(studied, findings, three_criteria_scan());
}

// The cell loses 0.15 log units a minute more than its bench makes it.
void measure_drifting_scan(const StudiedCell& studied, Findings& findings) {
  const double reference_nm = 20 * std::round(peak_of_cell(studied.seed) / 20);
  study_peak(studied, findings,
             spectral_experiment("spectral-scan",
                                 fmt::format("criteria = 10\nreference_nm = {}", reference_nm)),
             fmt::format("drift_log_per_s = {}", -(0.15 + 0.05 * studied.scale()) / 60));
}

void measure_flash_scan(const StudiedCell& studied, Findings& findings) {
  study_peak(studied, findings, spectral_experiment("flash-scan", ""));
}

void measure_search(const StudiedCell& studied, Findings& findings) {
  findings.figure("ramps", study_peak(studied, findings, peak_search()).sweeps);
}

// The search is asked for the standard error that one run of the fixed scan reached on that cell.
void compare_cell_time(const StudiedCell& studied, Findings& findings) {
  const std::string cell = fmt::format("lambda_max_nm = {}", peak_of_cell(studied.seed));
  const MeasuredPeak fixed =
      measure_peak(studied, spectral_experiment("spectral-scan", "criteria = 10"), cell);
  const MeasuredPeak search = measure_peak(
      {studied.seed + 1000, studied.untidiness},
      spectral_experiment(
          "find-peak",
          fmt::format("criteria = 10\nmax_ramps = 40\ntarget_se_nm = {}", fixed.peak.se.value())),
      cell);
  findings.figure("fixed scan: cell time (s)", kVisitS * fixed.sweeps);
  findings.figure("find-peak: cell time (s)", kVisitS * search.sweeps);
}

const AddStudy kTables({"pigment-table", 200, 10, measure_tables});
const AddStudy kScan({"pigment-scan", 100, 3, measure_scan});
const AddStudy kDrift({"pigment-drift", 100, 3, measure_drifting_scan});
const AddStudy kFlashScan({"pigment-flash-scan", 100, 3, measure_flash_scan});
const AddStudy kSearch({"find-peak", 200, 4, measure_search});
const AddStudy kCellTime({"find-peak-time", 10, 3, compare_cell_time, CellKind::kCompared});

}  // namespace
}  // namespace photorig::test
