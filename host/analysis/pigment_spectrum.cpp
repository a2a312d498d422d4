#include "host/analysis/pigment_spectrum.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <numbers>

namespace photorig {
namespace {

using std::numbers::ln10;

// Closer rows of a table are averaged. No pigment's curve bends within so little.
constexpr double kTableBinNm = 2;
// No table is taken to be more exact than this share of its peak.
constexpr double kTableDigits = 0.001;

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

PigmentSpectrum PigmentSpectrum::of_scans(const std::vector<Visits>& scans,
                                          const std::vector<bool>& steady) {
  PigmentSpectrum spectrum;
  spectrum.repeat_squares = kPriorScatterFreedom * std::pow(ln10 * kPriorScatterLog, 2);
  spectrum.repeat_freedom = kPriorScatterFreedom;
  for (std::size_t scan = 0; scan < scans.size(); ++scan) {
    struct Group {
      Moments logs;
      Moments minutes;
    };
    const double minutes_a_second = scan < steady.size() && steady[scan] ? 0 : 1.0 / 60;
    std::map<std::pair<double, Visit::Kind>, Group> groups;
    Moments minutes;
    for (const Visit& visit : scans[scan]) {
      Group& group = groups[{visit.wavelength_nm, visit.kind}];
      group.logs.add(visit.log_sensitivity);
      group.minutes.add(minutes_a_second * visit.time_s);
      if (visit.kind == Visit::Kind::kValue) minutes.add(minutes_a_second * visit.time_s);
    }
    spectrum.middle_min.push_back(minutes.mean);
    double& largest = spectrum.largest_log.emplace_back(NAN);
    for (const auto& [key, group] : groups) {
      if (key.second != Visit::Kind::kValue) continue;
      largest = std::fmax(largest, group.logs.mean);
      spectrum.repeat_squares += ln10 * ln10 * group.logs.squares;
      spectrum.repeat_freedom += static_cast<double>(group.logs.n - 1);
      spectrum.time_squares += group.minutes.squares;
    }
    if (std::isnan(largest)) continue;
    for (const Visit& visit : scans[scan]) {
      if (visit.kind != Visit::Kind::kValue) continue;
      const Group& group = groups.at({visit.wavelength_nm, visit.kind});
      spectrum.time_products += ln10 * (visit.log_sensitivity - group.logs.mean) *
                                (minutes_a_second * visit.time_s - group.minutes.mean);
    }
    for (const auto& [key, group] : groups) {
      // Noise alone makes a bound of some visits to a wavelength near the limit, so bounds count
      // once.
      const double visits =
          key.second == Visit::Kind::kValue ? static_cast<double>(group.logs.n) : 1;
      spectrum.points.push_back({scan, key.first, std::pow(10.0, group.logs.mean - largest),
                                 key.second, visits, group.minutes.mean - minutes.mean});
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
  for (std::size_t row = 0; row < values.size();) {
    Moments nm;
    Moments shares;
    const double end_nm = wavelengths_nm[row] + kTableBinNm;
    for (; row < values.size() && wavelengths_nm[row] < end_nm; ++row) {
      nm.add(wavelengths_nm[row]);
      shares.add(values[row] / largest);
    }
    spectrum.points.push_back({.wavelength_nm = nm.mean, .value = shares.mean});
  }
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
