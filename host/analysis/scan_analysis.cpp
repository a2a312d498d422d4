#include "host/analysis/scan_analysis.h"

#include <fmt/format.h>

#include <algorithm>

#include "host/analysis/ramp_reading.h"
#include "host/analysis/scan_trace.h"
#include "protocols/errors.h"

namespace photorig {
namespace {

// A flash's peak is read after smoothing over this share of the flash.
constexpr double kFlashSmoothingShare = 0.03;
constexpr double kRoughestDriftLog = 0.08;

Reading flash_reading(std::optional<FlashSearch::Result> result, std::optional<double> k) {
  Reading reading{.source = "flashes", .k = k};
  if (!k) {
    reading.status = reading_status::kKFault;
  } else if (!result) {
    reading.status = reading_status::kNotRecorded;
  } else if (result->finding == FlashSearch::Finding::kBracketed) {
    reading.status = reading_status::kOk;
    reading.density = result->density;
  } else {
    const bool too_dim = result->finding == FlashSearch::Finding::kNotReached;
    reading.status = too_dim ? reading_status::kNotReached : reading_status::kTooSensitive;
    reading.bound_density = result->density;
  }
  return reading;
}

}  // namespace

ScanAnalysis::ScanAnalysis(AnalysisSetup given)
    : Analysis(std::move(given)),
      played_(scan_criteria(setup().experiment.settings)),
      criteria_(setup().criteria.empty() ? played_ : sorted_criteria(setup().criteria)) {
  if (criteria_.sign != played_.sign) {
    throw InputError(fmt::format("--criteria must be {} 0, as those of experiment {} were",
                                 played_.sign > 0 ? "above" : "below", setup().number));
  }
}

Outcome ScanAnalysis::add(const Sweep& sweep) {
  latest_ = readings_.size();
  if (!first_sample_) {
    first_sample_ = sweep.first_sample;
    first_breaks_s_ = sweep.breaks_s;
  }
  const Outcome outcome = read(sweep);
  if (readings_.size() > latest_) follow_drift();
  return outcome;
}

Outcome ScanAnalysis::read(const Sweep& sweep) {
  if (setup().condition(sweep.condition).find("flash_ms")) {
    return sweep.ok() ? search_by_flash(sweep) : Outcome();
  }
  if (sweep.ok()) {
    RampReadings ramp =
        read_ramp(sweep, setup().apparatus, criteria_, played_.sizes.back(), wavelength_of(sweep));
    for (std::string& warning : ramp.warnings) warn(std::move(warning));
    keep(std::move(ramp.readings), sweep);
  } else if (sweep.status != sweep_status::kInterrupted) {
    std::vector<Reading> spoilt;
    spoilt.reserve(criteria_.sizes.size());
    for (const double size : criteria_.sizes) {
      spoilt.push_back({.status = sweep.status,
                        .source = size == played_.sizes.back() ? "comparator" : "trace"});
    }
    keep(std::move(spoilt), sweep);
  }
  return {};
}

double ScanAnalysis::wavelength_of(const Sweep& sweep) const {
  return setup().condition(sweep.condition).at("wavelength_nm");
}

Outcome ScanAnalysis::measure_flash(const Sweep& sweep) const {
  const Apparatus& apparatus = setup().apparatus;
  const double flash_s = setup().condition(sweep.condition).at("flash_ms") / 1000;
  const ScanTrace trace(sweep, apparatus, criteria_.sign, kFlashSmoothingShare * flash_s);
  return {trace.values[trace.peak_from(sweep.end_of(kFlashBaseline))],
          apparatus.rig.wedge.density(sweep.wedge_steps.value(), wavelength_of(sweep))};
}

std::optional<double> ScanAnalysis::flash_k(const Sweep& sweep) {
  const std::optional<double> k =
      filter_k(sweep.marks.front(), setup().apparatus.rig.selector, wavelength_of(sweep));
  if (!k) warn(k_fault_warning(wavelength_of(sweep)));
  return k;
}

Outcome ScanAnalysis::search_by_flash(const Sweep& sweep) {
  const Outcome outcome = measure_flash(sweep);
  if (const std::pair visit(sweep.condition, sweep.repeat); !search_ || visit != visit_) {
    search_ = new_flash_search(played_, setup().apparatus.rig.wedge, wavelength_of(sweep));
    visit_ = visit;
  }
  search_->add(outcome.density, *outcome.peak);
  if (search_->next_density()) return outcome;

  const std::optional<double> k = flash_k(sweep);
  std::vector<Reading> readings;
  for (const double size : criteria_.sizes) {
    if (readings.emplace_back(flash_reading(search_->result(size), k)).status ==
        reading_status::kNotRecorded) {
      warn(fmt::format("at some wavelengths no two flashes bracket the criterion {:g}",
                       criteria_.sign * size));
    }
  }
  keep(std::move(readings), sweep);
  return outcome;
}

void ScanAnalysis::keep(std::vector<Reading> readings, const Sweep& sweep) {
  for (std::size_t i = 0; i < readings.size(); ++i) {
    Reading& reading = readings_.emplace_back(std::move(readings[i]));
    reading.sweep = sweep.number;
    reading.repeat = sweep.repeat;
    reading.criterion = criteria_.sign * criteria_.sizes[i];
    reading.wavelength_nm = wavelength_of(sweep);
    reading.time_s = setup().apparatus.seconds(sweep.first_sample - *first_sample_) +
                     (sweep.breaks_s - first_breaks_s_);
  }
}

void ScanAnalysis::follow_drift() {
  const Settings& settings = setup().experiment.settings;
  if (!settings.has("reference_nm") ||
      readings_.back().wavelength_nm != settings.number("reference_nm"))
    return;
  if (std::ranges::none_of(std::span(readings_).subspan(latest_),
                           [](const Reading& each) { return each.log_value().has_value(); })) {
    warn(
        "a visit to reference_nm gave no value, so drift may be left uncorrected. Choose a "
        "wavelength near the cell's peak");
  }
  drift_ = SensitivityDrift::fit(pool_criteria(readings_), settings.number("reference_nm"));
  curves_ = {};
  in_curves_ = 0;
  if (drift_ && drift_->scatter_log() > kRoughestDriftLog) {
    warn(
        "the sensitivity at reference_nm does not change smoothly, so the correction for drift is "
        "rough");
  }
}

void ScanAnalysis::write_results(TableWriter& writer, const Detail& detail) const {
  for (const Reading& reading : std::span(readings_).subspan(detail.latest_only ? latest_ : 0)) {
    write_reading(writer, reading);
  }
  std::vector<Reading> fresh(readings_.begin() + static_cast<std::ptrdiff_t>(in_curves_),
                             readings_.end());
  if (drift_) fresh = drift_->taken_from(std::move(fresh));
  for (const Reading& reading : fresh) curves_.add(reading);
  in_curves_ = readings_.size();
  for (const SpectralPoint& point : curves_.points()) {
    const bool ok = point.status == reading_status::kOk;
    writer.row(kSpectralTable,
               {setup().number, point.criterion, point.wavelength_nm,
                ok ? TableCell(point.values.mean) : TableCell(),
                ok ? TableCell(point.values.sd()) : TableCell(), point.values.n, point.status,
                is_bound(point.status) ? TableCell(point.values.mean) : TableCell()});
  }
}

void ScanAnalysis::write_reading(TableWriter& writer, const Reading& reading) const {
  const std::optional<double> log_value = reading.log_value();
  const std::optional<MeasuredLamp>& lamp = setup().apparatus.rig.selector.measured;
  std::optional<double> photons_per_cm2_s;
  if (lamp && log_value) photons_per_cm2_s = lamp->photons_per_cm2_s / std::pow(10.0, *log_value);
  writer.row(
      kSpectralReadingsTable,
      {setup().number, reading.sweep, reading.repeat, reading.criterion, reading.wavelength_nm,
       reading.density, reading.k, log_value ? TableCell(std::pow(10.0, *log_value)) : TableCell(),
       log_value, reading.status, reading.source, reading.log_bound(),
       reading.lag_s ? TableCell(1000 * *reading.lag_s) : TableCell(), photons_per_cm2_s,
       reading.time_s, drift_ ? TableCell(drift_->at(reading.time_s)) : TableCell()});
}

std::unique_ptr<Analysis> make_scan_analysis(AnalysisSetup setup) {
  return std::make_unique<ScanAnalysis>(std::move(setup));
}

}  // namespace photorig
