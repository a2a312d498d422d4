// Menzel's arithmetic, and the curve that readings add up to.
#pragma once

#include <cmath>
#include <cstdint>
#include <map>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "host/numerics/moments.h"

namespace photorig {

// s = 1 / (k x), with x = 10^-density.
inline double log_sensitivity(double density, double k) { return density - std::log10(k); }

// A reading may also have the status of its sweep.
namespace reading_status {
inline constexpr std::string_view kOk = "ok";
inline constexpr std::string_view kNotReached = "not_reached";      // an upper bound
inline constexpr std::string_view kTooSensitive = "too_sensitive";  // a lower bound
inline constexpr std::string_view kComparatorStuck = "comparator_stuck";
inline constexpr std::string_view kFalseTrigger = "false_trigger";
inline constexpr std::string_view kWedgeFault = "wedge_fault";
inline constexpr std::string_view kKFault = "k_fault";
// A criterion that the recording does not cover, or that its noise hides.
inline constexpr std::string_view kNotRecorded = "not_recorded";
inline constexpr std::string_view kNoCurve = "no_curve";
}  // namespace reading_status

// The source of a flash scan's readings.
inline constexpr std::string_view kCurveSource = "curve";

struct Reading {
  std::int64_t sweep = 0;
  std::int64_t repeat = 0;
  double criterion = 0;
  double wavelength_nm = 0;
  std::string status;
  std::string_view source;  // "comparator", "trace", "flashes" or "curve"
  std::optional<double> density;
  std::optional<double> k;
  // For a bound, the density that the true one lies beyond.
  std::optional<double> bound_density;
  std::optional<double> lag_s;
  double time_s = 0;  // from the experiment's first sweep

  std::optional<double> log_value() const;
  std::optional<double> log_bound() const;
};

struct SpectralPoint {
  double criterion = 0;
  double wavelength_nm = 0;
  std::string status;
  Moments values;  // of the readings with that status; the bounds, if it is a bound's
};

// Built up reading by reading, so that a long scan's running results cost no more than a short
// one's.
class SpectralCurves {
 public:
  using ByStatus = std::map<std::string, Moments, std::less<>>;

  void add(const Reading& reading);
  // One point for each criterion and wavelength, in rising order, with each criterion's largest
  // `ok` value at 0. A point is `ok` if most of its sound readings are: averaging the few that
  // reached the criterion, and leaving out the many that did not, would flatter the cell.
  std::vector<SpectralPoint> points() const;

 private:
  std::map<double, std::map<double, ByStatus>> curves_;  // by criterion and wavelength
};

std::vector<SpectralPoint> spectral_curves(std::span<const Reading> readings);

bool is_bound(std::string_view status);

}  // namespace photorig
