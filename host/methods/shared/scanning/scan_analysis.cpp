#include "host/methods/shared/scanning/scan_analysis.h"
#include "host/methods/shared/scanning/ramp.h"

#include <fmt/format.h>

#include <algorithm>
#include <iterator>

#include "host/methods/shared/scanning/ramp_courses.h"
#include "host/methods/shared/scanning/ramp_reading.h"
#include "host/methods/shared/scanning/scan_trace.h"
#include "host/methods/shared/scanning/sensitivity_curve.h"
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
      criteria_(setup().criteria.empty() ? played_ : sorted_criteria(setup().criteria)),
      checks_(setup()) {
  if (criteria_.sign != played_.sign) {
    throw InputError(fmt::format("--criteria must be {} 0, as those of experiment {} were",
                                 played_.sign > 0 ? "above" : "below", setup().number));
  }
}

Outcome ScanAnalysis::add(const Sweep& sweep) {
  latest_ = readings_.size();
  latest_spoilt_ = spoilt_.size();
  if (!first_sample_) {
    first_sample_ = sweep.first_sample;
    first_breaks_s_ = sweep.breaks_s;
  }
  ScanResponse response;
  if (sweep.ok()) response = checks_.examine(sweep, time_of(sweep));
  if (sweep.status == sweep_status::kClipped && checks_.examine_clipped(sweep)) {
    warn(
        "the response runs far past the criterion before it clips, as it does in a cell that is "
        "too slow for this ramp. Lengthen ramp_ms, or set method = \"flashes\"");
  }
  announce(checks_.polarity());
  if (setup().raw) response.clean = response.recorded;
  const Outcome outcome = read(sweep, response);
  if (readings_.size() > latest_) follow_drift();
  return outcome;
}

Outcome ScanAnalysis::read(const Sweep& sweep, const ScanResponse& response) {
  if (sweep.status == sweep_status::kInterrupted) return {};
  if (const std::pair visit(sweep.condition, sweep.repeat); visit != visit_) {
    visit_ = visit;
    plays_ = 0;
    search_.reset();
    if (stopgap_) do_without_replay();
  }
  if (!setup().condition(sweep.condition).find("flash_ms")) return read_by_ramp(sweep, response);
  return sweep.ok() ? search_by_flash(sweep, response) : Outcome();
}

Outcome ScanAnalysis::read_by_ramp(const Sweep& sweep, const ScanResponse& response) {
  ++plays_;
  stopgap_.reset();
  if (!sweep.ok()) {
    keep(ramp_faults(sweep.status), sweep);
    return {};
  }
  const bool raw = setup().raw;
  const SpikeHarm harm =
      raw ? SpikeHarm::kNone : harm_to_ramp(response, sweep, setup().apparatus, played_);
  RampReadings ramp;
  if (harm != SpikeHarm::kEndsRamp) {
    ramp = read_ramp(sweep, raw ? response.recorded : response.bridged, response.clean,
                     setup().apparatus, criteria_, played_.sizes.back(), wavelength_of(sweep));
    ramp.readings = labelled(std::move(ramp.readings), sweep);
  }
  if (harm != SpikeHarm::kNone && plays_ < kMostPlaysOfRamp) {
    std::ranges::move(labelled(ramp_faults(sweep_status::kSpike), sweep),
                      std::back_inserter(spoilt_));
    stopgap_ = std::move(ramp);
    return {.spoilt = true};
  }
  if (harm == SpikeHarm::kEndsRamp) {
    ++lost_visits_;
    keep(ramp_faults(sweep_status::kSpike), sweep);
  } else {
    keep_ramp(std::move(ramp));
  }
  return {};
}

void ScanAnalysis::keep_ramp(RampReadings ramp) {
  for (std::string& warning : ramp.warnings) warn(std::move(warning));
  if (ramp.course) keep_course(ramp.readings.front().sweep, std::move(*ramp.course));
  std::ranges::move(ramp.readings, std::back_inserter(readings_));
  refined_.reset();
}

// As in a session that was recorded by a version that played no ramp twice.
void ScanAnalysis::do_without_replay() {
  if (stopgap_->readings.empty()) {
    ++lost_visits_;
  } else {
    latest_spoilt_ -= stopgap_->readings.size();
    spoilt_.resize(latest_spoilt_);
    keep_ramp(std::move(*stopgap_));
  }
  stopgap_.reset();
}

std::vector<Reading> ScanAnalysis::ramp_faults(std::string_view status) const {
  std::vector<Reading> faults;
  faults.reserve(criteria_.sizes.size());
  for (const double size : criteria_.sizes) {
    faults.push_back({.status = std::string(status),
                      .source = size == played_.sizes.back() ? "comparator" : "trace"});
  }
  return faults;
}

double ScanAnalysis::time_of(const Sweep& sweep) const {
  return setup().apparatus.seconds(sweep.first_sample - *first_sample_) +
         (sweep.breaks_s - first_breaks_s_);
}

double ScanAnalysis::wavelength_of(const Sweep& sweep) const {
  return setup().condition(sweep.condition).at("wavelength_nm");
}

Outcome ScanAnalysis::measure_flash(const Sweep& sweep, std::span<const double> codes) const {
  const Apparatus& apparatus = setup().apparatus;
  const double flash_s = setup().condition(sweep.condition).at("flash_ms") / 1000;
  const ScanTrace trace(codes, sweep.end_of(kFlashBaseline), apparatus, criteria_.sign,
                        kFlashSmoothingShare * flash_s);
  return {trace.values[trace.peak_from(sweep.end_of(kFlashBaseline))],
          apparatus.rig.wedge.density(sweep.wedge_steps.value(), wavelength_of(sweep))};
}

ResponseBin ScanAnalysis::flash_bin(const Sweep& sweep, const ScanResponse& response,
                                    double log_quanta) const {
  const ScanTrace trace(response.clean, sweep.end_of(kFlashBaseline), setup().apparatus,
                        criteria_.sign, 0);
  return {trace.mean(static_cast<double>(sweep.start_of(kFlashLight)),
                     static_cast<double>(trace.values.size())),
          log_quanta};
}

std::optional<double> ScanAnalysis::flash_k(const Sweep& sweep) {
  const std::optional<double> k =
      filter_k(sweep.marks.front(), setup().apparatus.rig.selector, wavelength_of(sweep));
  if (!k) warn(k_fault_warning(wavelength_of(sweep)));
  return k;
}

Outcome ScanAnalysis::search_by_flash(const Sweep& sweep, const ScanResponse& response) {
  // The peaks steered the search, so raw results too can follow it only without the spikes.
  const Outcome outcome = measure_flash(sweep, response.bridged);
  if (!search_) {
    search_ = new_flash_search(played_, setup().apparatus.rig.wedge, wavelength_of(sweep));
    flashes_ = {};
  }
  search_->add(outcome.density, *outcome.peak);
  flashes_.bins.push_back(flash_bin(sweep, response, -outcome.density));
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
  if (k) {
    ResponseCourse course = flashes_;
    for (ResponseBin& flash : course.bins) flash.log_quanta += std::log10(*k);
    keep_course(sweep.number, std::move(course));
  }
  return outcome;
}

std::vector<Reading> ScanAnalysis::labelled(std::vector<Reading> readings,
                                            const Sweep& sweep) const {
  for (std::size_t i = 0; i < readings.size(); ++i) {
    readings[i].sweep = sweep.number;
    readings[i].repeat = sweep.repeat;
    readings[i].criterion = criteria_.sign * criteria_.sizes[i];
    readings[i].wavelength_nm = wavelength_of(sweep);
    readings[i].time_s = time_of(sweep);
  }
  return readings;
}

void ScanAnalysis::keep(std::vector<Reading> readings, const Sweep& sweep) {
  std::ranges::move(labelled(std::move(readings), sweep), std::back_inserter(readings_));
  refined_.reset();
}

void ScanAnalysis::keep_course(std::int64_t sweep, ResponseCourse course) {
  courses_[sweep] = std::move(course);
  refined_.reset();
}

void ScanAnalysis::keep_scout(const Sweep& sweep, ResponseCourse course) {
  scouts_.push_back(
      {wavelength_of(sweep), -HUGE_VAL, Visit::Kind::kUpperBound, time_of(sweep), sweep.number});
  keep_course(sweep.number, std::move(course));
}

const Visits& ScanAnalysis::visits_with_scouts() const {
  if (!refined_) {
    Visits pooled = pool_criteria(readings_);
    pooled.insert(pooled.begin(), scouts_.begin(), scouts_.end());
    refined_ = refine_visits(std::move(pooled), courses_);
  }
  return *refined_;
}

Visits ScanAnalysis::visits() const {
  Visits visits = visits_with_scouts();
  std::erase_if(visits, [&](const Visit& visit) {
    return !scouts_.empty() && visit.sweep <= scouts_.back().sweep;
  });
  return visits;
}

std::vector<Finding> ScanAnalysis::run_checks() const {
  const SensitivityCurve curve(visits_with_scouts(), setup().raw);
  const bool has_values =
      std::ranges::count(curve.points(), Visit::Kind::kValue, &SensitivityCurve::Point::kind) > 0;
  Finding run_down = curve.run_down();
  if (drift_) {
    const std::optional<SensitivityDrift> at_reference =
        SensitivityDrift::fit(visits(), setup().experiment.settings.number("reference_nm"));
    if (at_reference && at_reference->scatter_log() > kRoughestDriftLog) {
      run_down.verdict = Finding::Verdict::kWarning;
      run_down.text =
          "the sensitivity at reference_nm does not change smoothly, so the correction for drift "
          "is rough. Lower reference_every, or scan again when the cell is steady";
    }
  }
  return {checks_.hum(),
          checks_.drift(),
          run_down,
          checks_.spikes(std::ssize(spoilt_) / std::ssize(criteria_.sizes),
                         lost_visits_ + (stopgap_ ? 1 : 0)),
          checks_.pick_up(),
          checks_.cut_short(has_values),
          checks_.not_recovered(curve.first_visit_excess_log()),
          checks_.polarity()};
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
}

void ScanAnalysis::write_results(TableWriter& writer, const Detail& detail) const {
  std::vector<Reading> rows;
  std::ranges::merge(std::span(readings_).subspan(detail.latest_only ? latest_ : 0),
                     std::span(spoilt_).subspan(detail.latest_only ? latest_spoilt_ : 0),
                     std::back_inserter(rows), {}, &Reading::sweep, &Reading::sweep);
  for (const Reading& reading : rows) write_reading(writer, reading);
  std::vector<Reading> fresh(readings_.begin() + static_cast<std::ptrdiff_t>(in_curves_),
                             readings_.end());
  if (drift_) fresh = drift_->taken_from(std::move(fresh));
  for (const Reading& reading : fresh) curves_.add(reading);
  in_curves_ = readings_.size();
  SpectralCurves curves = curves_;
  for (const Reading& reading : spoilt_) curves.add(reading);
  const std::vector<SpectralPoint> points = curves.points();
  for (const SpectralPoint& point : points) {
    const bool ok = point.status == reading_status::kOk;
    writer.row(kSpectralTable,
               {setup().number, point.criterion, point.wavelength_nm,
                ok ? TableCell(point.values.mean) : TableCell(),
                ok ? TableCell(point.values.sd()) : TableCell(), point.values.n, point.status,
                is_bound(point.status) ? TableCell(point.values.mean) : TableCell()});
  }
  if (!detail.latest_only) write_sensitivity(writer, points);
  if (!detail.latest_only && detail.max_points)
    write_ramps(writer, setup().number, criteria_.sign, readings_, courses_);
}

// A wavelength with faults alone has no visit, and takes their status.
void ScanAnalysis::write_sensitivity(TableWriter& writer,
                                     std::span<const SpectralPoint> spectral) const {
  const SensitivityCurve curve(visits_with_scouts(), setup().raw);
  for (const SpectralPoint& each : spectral) {
    if (each.criterion != spectral.front().criterion) break;
    const auto point = std::ranges::find(curve.points(), each.wavelength_nm,
                                         &SensitivityCurve::Point::wavelength_nm);
    if (point == curve.points().end()) {
      const bool sound = each.status == reading_status::kOk || is_bound(each.status);
      writer.row(kSensitivityTable,
                 {setup().number,
                  each.wavelength_nm,
                  {},
                  {},
                  each.values.n,
                  sound ? reading_status::kNotRecorded : std::string_view(each.status),
                  {}});
    } else if (point->kind == Visit::Kind::kValue) {
      writer.row(kSensitivityTable, {setup().number,
                                     each.wavelength_nm,
                                     point->log_sensitivity,
                                     point->se_log,
                                     point->visits,
                                     reading_status::kOk,
                                     {}});
    } else {
      const bool upper = point->kind == Visit::Kind::kUpperBound;
      writer.row(kSensitivityTable,
                 {setup().number,
                  each.wavelength_nm,
                  {},
                  {},
                  point->visits,
                  upper ? reading_status::kNotReached : reading_status::kTooSensitive,
                  point->log_sensitivity});
    }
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

bool could_play_scan(const Sweep& sweep, const AnalysisSetup& setup) {
  if (!setup.condition(sweep.condition).find("flash_ms")) return sweep.epochs.size() > kRampTail;
  const double steps = sweep.wedge_steps.value_or(-1);
  return sweep.epochs.size() > kFlashTail && steps >= 0 && steps <= 0xFFFF;
}

}  // namespace photorig
