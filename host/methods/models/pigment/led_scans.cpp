#include "host/methods/models/pigment/led_scans.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include "host/methods/led_scan/led_scan_analysis.h"
#include "protocols/errors.h"

namespace photorig {
namespace {

LedScan scan_of(const LedScanAnalysis& analysis, FitResult& result) {
  LedScan scan{analysis.setup().number};
  std::vector<std::string> lines;
  for (const LedReading& each : analysis.readings()) {
    if (!each.visit) continue;
    const double wavelength_nm = scan.visits.emplace_back(*each.visit).wavelength_nm;
    scan.bands[wavelength_nm] = std::make_shared<const LedBand>(*each.led);
    scan.curve_errors_log.resize(each.curve_shifts_log.size());
    for (std::size_t k = 0; k < each.curve_shifts_log.size(); ++k)
      scan.curve_errors_log[k][wavelength_nm] = each.curve_shifts_log[k];
    if (each.led->emission.photons.empty()) lines.push_back(each.led->name);
  }
  if (!lines.empty()) {
    result.warnings.push_back(fmt::format(
        "only the peak is known of {}, so each is taken as a line, which can shift the pigment by "
        "10 nm. Give the rig file their spectra, or width_nm",
        fmt::join(lines, ", ")));
  }
  return scan;
}

}  // namespace

std::vector<LedScan> read_led_scans(AnalysedSession& session, const std::vector<int>& experiments,
                                    bool with_others, FitResult& result) {
  std::vector<std::pair<int, std::string>> played;  // with their backgrounds
  for (const ExperimentSummary& each : session.summary().experiments) {
    if (each.protocol == "led-scan" && each.sweeps > 0 &&
        std::ranges::count(experiments, each.number) > 0)
      played.emplace_back(each.number,
                          backgrounds_of(session.setup(each.number).experiment.settings));
  }
  const auto is_dark = [](const auto& each) { return each.second.empty(); };
  const std::string backgrounds =
      with_others || played.empty() || std::ranges::any_of(played, is_dark) ? ""
                                                                            : played.back().second;
  std::vector<LedScan> scans;
  std::vector<int> on_others;
  std::string failure;
  for (const auto& [number, its_backgrounds] : played) {
    if (its_backgrounds != backgrounds) {
      on_others.push_back(number);
      continue;
    }
    const std::unique_ptr<Analysis> analysis = session.analyse(number);
    try {
      scans.push_back(scan_of(dynamic_cast<const LedScanAnalysis&>(*analysis), result));
    } catch (const InputError& error) {
      failure = error.what();
      result.warnings.push_back(fmt::format("experiment {} is left out: {}", number, failure));
    }
  }
  if (scans.empty() && !with_others && !failure.empty()) throw InputError(failure);
  if (!backgrounds.empty()) result.labels["backgrounds"] = backgrounds;
  if (!on_others.empty()) {
    result.labels["note_backgrounds"] =
        fmt::format("scans on other backgrounds are left out. Fit each with --experiment: {}",
                    fmt::join(on_others, ", "));
  }
  return scans;
}

}  // namespace photorig
