#include "host/methods/models/pigment/pigment_spectrum.h"

#include <gsl/gsl_statistics_double.h>

#include <algorithm>
#include <cmath>
#include <iterator>
#include <map>
#include <numbers>
#include <numeric>

namespace photorig {
namespace {

using std::numbers::ln10;

// Closer rows of a table are averaged. No pigment's curve bends within so little.
constexpr double kTableBinNm = 2;
// No table is taken to be more exact than this share of its peak.
constexpr double kTableDigits = 0.001;

// Its rows may have been measured in turn, at the pace of a scan.
constexpr double kTableNmPerMin = 400;
// Errors that come with the visits are as sure as a scatter that is seen in this many.
constexpr double kMeasuredScatterFreedom = 20;
// A bound is read off less of the response than a value is.
constexpr double kBoundWeight = 0.25;
// A table that was smoothed or interpolated says no more than its rows this far apart do.
constexpr double kSmoothStepNm = 9;
constexpr std::size_t kFewestThinned = 12;

// Whether most points lie on the cubic through their four neighbours, to the table's digits.
bool is_smooth(const std::vector<PigmentSpectrum::Point>& points) {
  constexpr double kBandShare = 0.1;  // the tails are smooth in any case, if noise goes with size
  int smooth = 0;
  for (std::size_t i = 2; i + 2 < points.size(); ++i) {
    if (points[i].value < kBandShare) continue;
    const double between = (4 * (points[i - 1].value + points[i + 1].value) - points[i - 2].value -
                            points[i + 2].value) /
                           6;
    smooth += std::abs(points[i].value - between) < 2 * kTableDigits ? 1 : -1;
  }
  return smooth > 0;
}

void thin(std::vector<PigmentSpectrum::Point>& points) {
  std::vector<PigmentSpectrum::Point> kept;
  for (const PigmentSpectrum::Point& point : points) {
    if (kept.empty() || point.wavelength_nm - kept.back().wavelength_nm >= kSmoothStepNm)
      kept.push_back(point);
  }
  if (kept.size() >= kFewestThinned) points = std::move(kept);
}

double variance_of(const Visit& visit) {
  return std::pow(visit.se_log > 0 ? visit.se_log : kPriorScatterLog, 2);
}

// The median of the values'.
double usual_variance(const std::vector<Visits>& scans) {
  std::vector<double> variances;
  for (const Visits& visits : scans) {
    for (const Visit& visit : visits) {
      if (visit.kind == Visit::Kind::kValue) variances.push_back(variance_of(visit));
    }
  }
  return variances.empty() ? variance_of({})
                           : gsl_stats_median(variances.data(), 1, variances.size());
}

// The weighted means of the visits to one wavelength, and the sums about them.
struct Group {
  double visits = 0;
  double weight = 0;
  double log = 0;
  double minutes = 0;
  double log_squares = 0;
  double time_squares = 0;
  double products = 0;
  double shape_variance = 0;  // which the visits share

  void add(const Visit& visit, double its_weight) {
    const double higher = visit.log_sensitivity - log;
    const double later = visit.time_s / 60 - minutes;
    const double share = its_weight / (weight + its_weight);
    log += share * higher;
    minutes += share * later;
    log_squares += weight * share * higher * higher;
    time_squares += weight * share * later * later;
    products += weight * share * higher * later;
    shape_variance += share * (visit.shape_se_log * visit.shape_se_log - shape_variance);
    weight += its_weight;
    ++visits;
  }
};

}  // namespace

bool stands_out(const Visit& visit, const Visits& scan) {
  constexpr double kNeighbourNm = 45;
  if (visit.kind == Visit::Kind::kUpperBound) return false;
  bool shorter = false;
  bool longer = false;
  bool longest = true;
  for (const Visit& other : scan) {
    const double apart_nm = other.wavelength_nm - visit.wavelength_nm;
    longest = longest && apart_nm <= 0;
    if (&other == &visit || std::abs(apart_nm) > kNeighbourNm) continue;
    if (other.kind == Visit::Kind::kLowerBound || other.log_sensitivity > visit.log_sensitivity - 1)
      return false;
    shorter = shorter || apart_nm <= 0;
    longer = longer || apart_nm >= 0;
  }
  // A pigment's long limb falls that steeply, so the shortest wavelength cannot be judged.
  return shorter && (longer || longest);
}

Visits without_outliers(const Visits& scan) {
  Visits sound;
  std::ranges::copy_if(scan, std::back_inserter(sound),
                       [&](const Visit& visit) { return !stands_out(visit, scan); });
  return sound;
}

PigmentSpectrum PigmentSpectrum::of_scans(const std::vector<Visits>& scans) {
  PigmentSpectrum spectrum;
  const double usual = usual_variance(scans);
  spectrum.repeat_freedom =
      usual == variance_of({}) ? kPriorScatterFreedom : kMeasuredScatterFreedom;
  spectrum.repeat_squares = spectrum.repeat_freedom * ln10 * ln10 * usual;
  for (std::size_t scan = 0; scan < scans.size(); ++scan) {
    std::map<std::pair<double, Visit::Kind>, Group> groups;
    Moments minutes;
    for (const Visit& visit : scans[scan]) {
      groups[{visit.wavelength_nm, visit.kind}].add(visit, usual / variance_of(visit));
      if (visit.kind == Visit::Kind::kValue) minutes.add(visit.time_s / 60);
    }
    spectrum.middle_min.push_back(minutes.mean);
    double& largest = spectrum.largest_log.emplace_back(NAN);
    for (const auto& [key, group] : groups) {
      if (key.second != Visit::Kind::kValue) continue;
      largest = std::fmax(largest, group.log);
      spectrum.repeat_squares += ln10 * ln10 * group.log_squares;
      spectrum.repeat_freedom += group.visits - 1;
      spectrum.time_squares += group.time_squares;
      spectrum.time_products += ln10 * group.products;
    }
    if (std::isnan(largest)) continue;
    for (const auto& [key, group] : groups) {
      // Noise alone makes a bound of some visits to a wavelength near the limit, so bounds count
      // once.
      const double weight = key.second == Visit::Kind::kValue
                                ? 1 / (1 / group.weight + group.shape_variance / usual)
                                : kBoundWeight;
      spectrum.points.push_back({scan, key.first, std::pow(10.0, group.log - largest), key.second,
                                 weight, group.minutes - minutes.mean});
    }
  }
  return spectrum;
}

PigmentSpectrum PigmentSpectrum::of_table(std::span<const double> wavelengths_nm,
                                          std::span<const double> values) {
  const double largest = std::ranges::max(values);
  PigmentSpectrum spectrum;
  spectrum.largest_log = {std::log10(largest)};
  spectrum.middle_min = {0};
  spectrum.knows_noise = false;
  spectrum.repeat_squares = kTableDigits * kTableDigits;
  spectrum.repeat_freedom = 1;
  const double middle_nm = std::midpoint(wavelengths_nm.front(), wavelengths_nm.back());
  for (std::size_t row = 0; row < values.size();) {
    Moments nm;
    Moments shares;
    const double end_nm = wavelengths_nm[row] + kTableBinNm;
    for (; row < values.size() && wavelengths_nm[row] < end_nm; ++row) {
      nm.add(wavelengths_nm[row]);
      shares.add(values[row] / largest);
    }
    spectrum.points.push_back({.wavelength_nm = nm.mean,
                               .value = shares.mean,
                               .minutes = (nm.mean - middle_nm) / kTableNmPerMin});
  }
  if (is_smooth(spectrum.points)) thin(spectrum.points);
  return spectrum;
}

int PigmentSpectrum::scans_with_values() const {
  return static_cast<int>(
      std::ranges::count_if(largest_log, [](double log) { return !std::isnan(log); }));
}

int PigmentSpectrum::contrasts() const {
  return static_cast<int>(std::ranges::count_if(points, &Point::is_value)) - scans_with_values();
}

}  // namespace photorig
