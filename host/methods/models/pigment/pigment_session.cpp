// A pigment fitted to a session's scans, and their curves compared across criteria.
#include <fmt/format.h>
#include <gsl/gsl_cdf.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "host/methods/models/pigment/led_scans.h"
#include "host/methods/models/pigment/peak_posterior.h"
#include "host/methods/models/pigment/pigment_fit.h"
#include "host/methods/models/pigment/pigment_misfit.h"
#include "host/methods/shared/scanning/scan_analysis.h"
#include "protocols/errors.h"

namespace photorig {
namespace {

constexpr double kFlatLog = 0.05;
constexpr double kTolerableDifferenceLog = 0.05;
constexpr double kDifferenceChance = 0.01;
constexpr double kTolerableDriftLog = 0.3;
constexpr double kDriftSes = 4;
// Repeats that measure run-down less well than this have not seen it.
constexpr double kUnseenLogPerMin = 0.1;
constexpr double kRunDownSes = 3;

struct Scan {
  int experiment;
  std::vector<Reading> readings;  // with drift taken out
  std::optional<SensitivityDrift> drift;
  bool wedge_calibrated;
  bool lamp_calibrated;
  Visits visits;  // from whole ramps. A straight drift is left in them, for the fit to take out
  bool hum_moves_readings;
  std::optional<LedScan> leds;  // if it is one of LEDs
};

bool is_value(const Visit& visit) { return visit.kind == Visit::Kind::kValue; }

std::vector<Scan> read_scans(AnalysedSession& session, const std::vector<int>& experiments,
                             FitResult& result) {
  static const std::set<std::string> protocols = {"spectral-scan", "flash-scan", "find-peak"};
  std::vector<Scan> scans;
  for (const ExperimentSummary& each : session.summary().experiments) {
    if (std::ranges::count(experiments, each.number) == 0 || !protocols.contains(each.protocol))
      continue;
    const std::unique_ptr<Analysis> analysis = session.analyse(each.number);
    const auto& scan = dynamic_cast<const ScanAnalysis&>(*analysis);
    const Settings& settings = scan.setup().experiment.settings;
    const std::optional<SensitivityDrift> drift =
        settings.has("reference_nm")
            ? SensitivityDrift::fit(scan.visits(), settings.number("reference_nm"))
            : std::nullopt;
    scans.push_back({each.number,
                     scan.drift() ? scan.drift()->taken_from(scan.readings()) : scan.readings(),
                     drift, scan.setup().apparatus.rig.wedge.measured.has_value(),
                     scan.setup().apparatus.rig.selector.measured.has_value(),
                     drift && drift->terms() > 1 ? drift->taken_from(scan.visits()) : scan.visits(),
                     scan.hum_moves_readings()});
    const auto lost = std::ranges::count_if(scan.readings(), [](const Reading& reading) {
      return reading.status != reading_status::kOk && !is_bound(reading.status);
    });
    if (lost == 0) continue;
    result.warnings.push_back(fmt::format(
        "{} of the {} readings of experiment {} are neither values nor bounds, and were left out",
        lost, scan.readings().size(), each.number));
  }
  for (LedScan& each : read_led_scans(session, experiments, !scans.empty(), result))
    scans.push_back(
        {each.experiment, {}, std::nullopt, true, true, each.visits, false, std::move(each)});
  if (scans.empty()) {
    throw InputError(
        "fit pigment needs a spectral-scan, flash-scan, find-peak or led-scan experiment, and "
        "there is none");
  }
  return scans;
}

Visits sound_visits(const Scan& scan, FitResult& result) {
  for (const Visit& visit : scan.visits) {
    if (!stands_out(visit, scan.visits)) continue;
    result.warnings.push_back(fmt::format(
        "the reading at {:g} nm, {:.0f} s into experiment {}, is over ten times its neighbours, "
        "and was left out. Look for a spike in that sweep, and reject it",
        visit.wavelength_nm, visit.time_s, scan.experiment));
  }
  return without_outliers(scan.visits);
}

std::map<double, Moments> values_by_wavelength(const Visits& visits) {
  std::map<double, Moments> values;
  for (const Visit& visit : visits) {
    if (is_value(visit)) values[visit.wavelength_nm].add(visit.log_sensitivity);
  }
  return values;
}

bool is_flat(const Visits& visits) {
  Moments means;
  for (const auto& [wavelength_nm, values] : values_by_wavelength(visits)) means.add(values.mean);
  return means.sd().value_or(0) < kFlatLog / 2;
}

PigmentSpectrum spectrum_of(const std::vector<Scan>& scans, const std::vector<Visits>& visits) {
  PigmentSpectrum spectrum = PigmentSpectrum::of_scans(visits);
  for (PigmentSpectrum::Point& point : spectrum.points) {
    if (const auto& leds = scans[point.scan].leds) point.band = leds->bands.at(point.wavelength_nm);
  }
  return spectrum;
}

double fitted_at(const PigmentCurve& curve, const PigmentSpectrum::Point& point) {
  return point.caught([&](double nm) { return curve.at(point.scan, nm, point.minutes); });
}

// The errors of a drift's correction, and those of an intensity curve, do not average out. Each is
// moved by its standard error, to see how far the peak follows. The fit has a straight drift among
// its own parameters.
double common_variance_nm2(const std::vector<Scan>& scans, const std::vector<Visits>& visits,
                           const PigmentCurve& curve) {
  double variance = 0;
  const auto move = [&](std::size_t scan, const auto& error_of) {
    std::vector<Visits> moved = visits;
    for (Visit& visit : moved[scan]) visit.log_sensitivity += error_of(visit);
    const PigmentSpectrum spectrum = spectrum_of(scans, moved);
    CurveAssumptions assumed = curve.assumed();
    assumed.errors = std::make_shared<const PointErrors>(spectrum, assumed.errors->sizes());
    if (const auto other = curve.refitted(spectrum, assumed))
      variance += std::pow(other->lambda_max_nm() - curve.lambda_max_nm(), 2);
  };
  for (std::size_t i = 0; i < scans.size(); ++i) {
    for (std::size_t term = 1; scans[i].drift && term < scans[i].drift->terms(); ++term) {
      move(i, [&](const Visit& visit) {
        return curve.scatter_log() * scans[i].drift->unit_error(term, visit.time_s);
      });
    }
    if (!scans[i].leds) continue;
    for (const std::map<double, double>& errors : scans[i].leds->curve_errors_log)
      move(i, [&](const Visit& visit) { return errors.at(visit.wavelength_nm); });
  }
  return variance;
}

// Without a reference, drift still shows where wavelengths were visited more than once.
void look_for_drift(int experiment, const Visits& visits, FitResult& result) {
  const std::map<double, Moments> values = values_by_wavelength(visits);
  std::map<double, Moments> times;
  for (const Visit& visit : visits) {
    if (is_value(visit)) times[visit.wavelength_nm].add(visit.time_s);
  }
  double products = 0;
  double time_squares = 0;
  double squares = 0;
  double freedom = -1 - static_cast<double>(values.size());
  for (const Visit& visit : visits) {
    if (!is_value(visit)) continue;
    const double later_s = visit.time_s - times[visit.wavelength_nm].mean;
    const double higher_log = visit.log_sensitivity - values.at(visit.wavelength_nm).mean;
    products += later_s * higher_log;
    time_squares += later_s * later_s;
    squares += higher_log * higher_log;
    ++freedom;
  }
  if (freedom < 2) return;
  const double explained = products * products / time_squares;
  const double drift_log = products / time_squares * (visits.back().time_s - visits.front().time_s);
  if (std::abs(drift_log) < kTolerableDriftLog ||
      explained < kDriftSes * kDriftSes * (squares - explained) / freedom)
    return;
  result.warnings.push_back(
      fmt::format("the sensitivity drifted by {:+.2f} log units during experiment {}. Set "
                  "reference_nm to correct the curve for that",
                  drift_log, experiment));
}

// How far two criteria's curves differ in shape.
struct ShapeDifference {
  double log = NAN;  // the sd over wavelengths of their difference within visits, less the noise
  bool beyond_noise = false;
};

ShapeDifference shape_difference(const std::vector<Reading>& one,
                                 const std::vector<Reading>& other) {
  Visits differences;
  for (std::size_t i = 0; i < one.size(); ++i) {
    if (!one[i].log_value() || !other[i].log_value()) continue;
    differences.push_back({one[i].wavelength_nm, *one[i].log_value() - *other[i].log_value()});
  }
  Moments means;
  Moments noise;
  Moments steps;
  double freedom = 0;
  std::optional<double> before;
  for (const auto& [wavelength_nm, values] : values_by_wavelength(differences)) {
    means.add(values.mean);
    if (values.sem()) noise.add(std::pow(*values.sem(), 2));
    freedom += static_cast<double>(values.n - 1);
    if (before) steps.add(std::pow(values.mean - *before, 2) / 2);
    before = values.mean;
  }
  if (!means.sd()) return {};
  // Without repeats, noise shows between neighbouring wavelengths, where a shape changes little.
  if (freedom == 0) {
    noise = steps;
    freedom = static_cast<double>(steps.n);
  }
  const double variance = std::pow(*means.sd(), 2);
  return {std::sqrt(std::max(variance - noise.mean, 0.0)),
          variance > noise.mean * gsl_cdf_fdist_Qinv(kDifferenceChance,
                                                     static_cast<double>(means.n - 1), freedom)};
}

std::optional<PeakInterval> own_peak(const Visits& visits, const CurveAssumptions& assumed) {
  const PigmentSpectrum spectrum = PigmentSpectrum::of_scans({visits});
  if (spectrum.contrasts() < 2) return PeakPosterior({visits}, assumed.pigment).estimate();
  const auto choice = PigmentChoice::fit(spectrum, assumed.pigment, assumed.model);
  return choice ? std::optional(choice->peak()) : std::nullopt;
}

// One pigment gives the same curve at every criterion. Two pigments, or coupled cells, need not.
void compare_criteria(const Scan& scan, const CurveAssumptions& assumed, FitTable& table,
                      FitResult& result) {
  std::map<double, std::vector<Reading>> curves;
  for (const Reading& reading : scan.readings) curves[reading.criterion].push_back(reading);
  // A flash scan assumes that the curves are the same, so it cannot test that.
  if (curves.size() < 2 || scan.readings.front().source == kCurveSource) return;
  const auto count_values = [](const auto& curve) {
    return std::ranges::count(curve.second, reading_status::kOk, &Reading::status);
  };
  const auto& fullest = *std::ranges::max_element(curves, {}, count_values);
  for (const auto& curve : curves) {
    const auto& [criterion, readings] = curve;
    const std::optional<PeakInterval> own = own_peak(pool_criteria(readings), assumed);
    const auto [difference_log, beyond_noise] =
        criterion == fullest.first ? ShapeDifference() : shape_difference(readings, fullest.second);
    table.rows.push_back({static_cast<double>(scan.experiment), criterion,
                          static_cast<double>(count_values(curve)), own ? own->lambda_max_nm : NAN,
                          own ? own->se_nm : NAN, difference_log});
    if (beyond_noise && !scan.hum_moves_readings && difference_log > kTolerableDifferenceLog) {
      result.warnings.push_back(fmt::format(
          "the curve of experiment {} depends on the criterion: those at {:g} and {:g} differ by "
          "{:.2f} log units (rms), which one pigment does not explain. Look for a coupled cell, or "
          "calibrate the wedge",
          scan.experiment, criterion, fullest.first, difference_log));
    }
  }
}

// What no fit can see, and a sound run has too.
void note_limits(const std::vector<Scan>& scans, const PigmentSpectrum& spectrum,
                 const PigmentCurve& curve, FitResult& result) {
  if (curve.scatter_log() > kUnseenLogPerMin * std::sqrt(spectrum.time_squares) &&
      !std::ranges::all_of(scans, [](const Scan& scan) { return scan.drift || scan.leds; })) {
    result.labels["note_run_down"] =
        "one run cannot see run-down, except as a tilt of the curve, which the error allows for. "
        "A scan with reference_nm or repeats measures it";
  }
  const bool wedge = std::ranges::all_of(scans, &Scan::wedge_calibrated);
  const bool lamp = std::ranges::all_of(scans, &Scan::lamp_calibrated);
  if (wedge && lamp) return;
  result.labels["note_calibration"] = fmt::format(
      "the error leaves out calibration, and the {} not calibrated. Run photorig calibrate",
      wedge ? "lamp is" : (lamp ? "wedge is" : "wedge and the lamp are"));
}

// Of the wavelengths' means about the curve, weighted by their visits.
double misfit_log(const PigmentSpectrum& spectrum, const PigmentCurve& curve) {
  double squares = 0;
  double visits = 0;
  for (const PigmentSpectrum::Point& point : spectrum.points) {
    if (!point.is_value()) continue;
    const double fitted = fitted_at(curve, point);
    squares += point.visits * std::pow(std::log10(point.value / fitted), 2);
    visits += point.visits;
  }
  return std::sqrt(squares / visits);
}

}  // namespace

FitResult fit_pigment_session(AnalysedSession& session, const std::vector<int>& experiments,
                              const PigmentRequest& request) {
  FitResult result;
  const std::vector<Scan> scans = read_scans(session, experiments, result);
  std::vector<Visits> visits;
  visits.reserve(scans.size());
  for (const Scan& scan : scans) visits.push_back(sound_visits(scan, result));
  const PigmentSpectrum spectrum = spectrum_of(scans, visits);
  if (spectrum.contrasts() < 2) {
    throw InputError(
        "too few points: a pigment needs values at 3 wavelengths. The export's "
        "sensitivity.csv gives each wavelength's status");
  }
  if (std::ranges::all_of(visits, is_flat))
    throw InputError("the curve is flat, so it has no peak");
  const std::optional<PigmentChoice> choice =
      PigmentChoice::fit(spectrum, request.pigment, request.only);
  if (!choice) refuse_unfitted(request, "these readings");
  const PeakInterval& peak = choice->peak();
  const PigmentCurve& curve = choice->chosen().curve;
  if (auto misfit = misfit_warning(*choice)) result.warnings.push_back(std::move(*misfit));

  FitTable residuals{"residuals",
                     {"experiment", "time_s", "wavelength_nm", "log_sensitivity", "fitted",
                      "residual", "log_bound"}};
  FitTable criteria{
      "criteria",
      {"experiment", "criterion", "values", "lambda_max_nm", "lambda_max_se_nm", "difference_log"}};
  std::multiset<double> measured_nm;
  for (std::size_t i = 0; i < scans.size(); ++i) {
    for (const Visit& visit : visits[i]) {
      const PigmentSpectrum::Point point{
          .scan = i,
          .wavelength_nm = visit.wavelength_nm,
          .minutes = visit.time_s / 60 - spectrum.middle_min[i],
          .band = scans[i].leds ? scans[i].leds->bands.at(visit.wavelength_nm) : nullptr};
      const double fitted = spectrum.largest_log[i] + std::log10(fitted_at(curve, point));
      const double value = is_value(visit) ? visit.log_sensitivity : NAN;
      residuals.rows.push_back({static_cast<double>(scans[i].experiment), visit.time_s,
                                visit.wavelength_nm, value, fitted, value - fitted,
                                is_value(visit) ? NAN : visit.log_sensitivity});
      if (is_value(visit)) measured_nm.insert(visit.wavelength_nm);
    }
    if (!scans[i].drift) look_for_drift(scans[i].experiment, visits[i], result);
    compare_criteria(scans[i], curve.assumed(), criteria, result);
  }

  const double se_nm =
      std::sqrt(peak.se_nm * peak.se_nm + common_variance_nm2(scans, visits, curve));
  result.estimates = {
      {"lambda_max", "nm", peak.lambda_max_nm, se_nm, peak.degrees_of_freedom},
      {"scatter", "log", curve.scatter_log()},
      {"misfit", "log", misfit_log(spectrum, curve)},
      {"points", "", static_cast<double>(measured_nm.size())},
      {"bounds", "", static_cast<double>(residuals.rows.size() - measured_nm.size())}};
  report_choice(*choice, result);
  if (std::abs(curve.run_down_log_per_min()) > kRunDownSes * curve.run_down_se_log_per_min())
    result.estimates.push_back({"run_down", "log_per_min", curve.run_down_log_per_min()});
  note_limits(scans, spectrum, curve, result);
  result.tables.push_back(std::move(residuals));
  if (!criteria.rows.empty()) result.tables.push_back(std::move(criteria));
  result.tables.push_back(model_curve([&](double nm) { return curve.shape_at(nm); },
                                      *measured_nm.begin(), *measured_nm.rbegin()));
  warn_of_outlying_peak(result, *measured_nm.begin(), *measured_nm.rbegin());
  return result;
}

}  // namespace photorig
