#include "host/methods/shared/scanning/visits.h"

#include <gsl/gsl_statistics_double.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <set>

namespace photorig {
namespace {

// Beyond this a response is hardly told from none, and its error is far from normal.
constexpr double kVaguestLog = 0.15;
// For readings whose courses fit no curve.
constexpr double kRoughErrorLog = 0.1;
// A single criterion scatters up to twice as much as a whole course.
constexpr double kLowerBoundErrors = 4;

using BySweep = std::map<std::int64_t, std::vector<const Reading*>>;
using Shifts = std::map<double, double>;  // by criterion

// The mean of a visit's values at those criteria whose shift is known.
Moments shifted_values(const std::vector<const Reading*>& visit, const Shifts& shifts) {
  Moments values;
  for (const Reading* reading : visit) {
    const auto shift = shifts.find(reading->criterion);
    if (shift == shifts.end() || !reading->log_value()) continue;
    values.add(*reading->log_value() + shift->second);
  }
  return values;
}

// A criterion that never has a value together with another cannot be placed, and is left out.
Shifts find_shifts(std::span<const Reading> readings, const BySweep& sweeps) {
  std::map<double, int> counts;
  for (const Reading& reading : readings) counts[reading.criterion] += reading.log_value() ? 1 : 0;
  Shifts shifts = {
      {std::ranges::max_element(counts, {}, [](auto& each) { return each.second; })->first, 0}};
  for (std::size_t known = 0; known < shifts.size();) {
    known = shifts.size();
    std::map<double, Moments> differences;
    for (const auto& [sweep, visit] : sweeps) {
      const Moments placed = shifted_values(visit, shifts);
      for (const Reading* reading : visit) {
        if (placed.n == 0 || shifts.contains(reading->criterion) || !reading->log_value()) continue;
        differences[reading->criterion].add(placed.mean - *reading->log_value());
      }
    }
    for (const auto& [criterion, difference] : differences) shifts[criterion] = difference.mean;
  }
  return shifts;
}

std::optional<Visit> tightest_bound(const std::vector<const Reading*>& visit,
                                    const Shifts& shifts) {
  std::optional<Visit> tightest;
  for (const Reading* reading : visit) {
    const auto shift = shifts.find(reading->criterion);
    if (shift == shifts.end() || !reading->log_bound()) continue;
    const bool upper = reading->status == reading_status::kNotReached;
    const Visit bound{reading->wavelength_nm, *reading->log_bound() + shift->second,
                      upper ? Visit::Kind::kUpperBound : Visit::Kind::kLowerBound, reading->time_s,
                      reading->sweep};
    if (!tightest || (bound.log_sensitivity < tightest->log_sensitivity) == upper) tightest = bound;
  }
  return tightest;
}

using Courses = std::map<std::int64_t, ResponseCourse>;

std::map<std::int64_t, ResponseShift> shifts_of(const Visits& visits, const Courses& courses) {
  std::set<std::int64_t> bounds;
  for (const Visit& visit : visits) {
    if (visit.kind != Visit::Kind::kValue) bounds.insert(visit.sweep);
  }
  std::vector<const ResponseCourse*> plain;
  for (const auto& [sweep, course] : courses) {
    if (!bounds.contains(sweep)) plain.push_back(&course);
  }
  std::map<std::int64_t, ResponseShift> shifts;
  const std::optional<ShiftFit> fit = ShiftFit::fit(plain);
  for (const Visit& visit : visits) {
    const auto course = courses.find(visit.sweep);
    if (!fit || course == courses.end() || visit.kind == Visit::Kind::kLowerBound) continue;
    if (const auto shift = fit->shift_of(course->second)) shifts[visit.sweep] = *shift;
  }
  return shifts;
}

bool is_sharp(const ResponseShift& shift) {
  return std::hypot(shift.se_log, shift.shape_se_log) < kVaguestLog;
}

double median_or(std::vector<double> values, double otherwise) {
  return values.empty() ? otherwise : gsl_stats_median(values.data(), 1, values.size());
}

}  // namespace

Visits pool_criteria(std::span<const Reading> readings) {
  if (readings.empty()) return {};
  BySweep sweeps;
  for (const Reading& reading : readings) sweeps[reading.sweep].push_back(&reading);
  const Shifts shifts = find_shifts(readings, sweeps);
  Visits visits;
  for (const auto& [sweep, visit] : sweeps) {
    if (const Moments values = shifted_values(visit, shifts); values.n > 0) {
      visits.push_back(
          {visit[0]->wavelength_nm, values.mean, Visit::Kind::kValue, visit[0]->time_s, sweep});
    } else if (const std::optional<Visit> bound = tightest_bound(visit, shifts)) {
      visits.push_back(*bound);
    }
  }
  return visits;
}

Visits refine_visits(Visits pooled, const std::map<std::int64_t, ResponseCourse>& courses) {
  std::map<std::int64_t, ResponseShift> shifts = shifts_of(pooled, courses);
  std::vector<double> offsets;
  std::vector<double> errors;
  std::map<double, int> surplus_of_values;
  for (const Visit& visit : pooled) {
    if (std::isinf(visit.log_sensitivity)) continue;
    surplus_of_values[visit.wavelength_nm] += visit.kind == Visit::Kind::kValue ? 1 : -1;
    const auto shift = shifts.find(visit.sweep);
    if (visit.kind != Visit::Kind::kValue || shift == shifts.end() || !is_sharp(shift->second))
      continue;
    offsets.push_back(visit.log_sensitivity - shift->second.log_sensitivity);
    errors.push_back(shift->second.se_log);
  }
  if (offsets.empty()) shifts.clear();
  const double offset = median_or(std::move(offsets), 0);
  const double usual_se = median_or(std::move(errors), kRoughErrorLog);

  for (Visit& visit : pooled) {
    const bool value = visit.kind == Visit::Kind::kValue;
    const auto found = shifts.find(visit.sweep);
    visit.se_log = usual_se;
    if (visit.kind == Visit::Kind::kLowerBound) {
      visit.log_sensitivity -= kLowerBoundErrors * usual_se;
    } else if (found == shifts.end()) {
      if (value) visit.se_log = std::max(2 * usual_se, kRoughErrorLog);
    } else if (const ResponseShift& shift = found->second;
               is_sharp(shift) && (value || surplus_of_values[visit.wavelength_nm] > 0)) {
      visit.kind = Visit::Kind::kValue;
      visit.log_sensitivity = offset + shift.log_sensitivity;
      visit.se_log = shift.se_log;
      visit.shape_se_log = shift.shape_se_log;
    } else if (!std::isinf(visit.log_sensitivity)) {
      visit.kind = Visit::Kind::kUpperBound;
      visit.log_sensitivity = std::max(visit.log_sensitivity, offset + shift.upper_log);
    }
  }
  std::erase_if(pooled, [](const Visit& visit) { return std::isinf(visit.log_sensitivity); });
  return pooled;
}

}  // namespace photorig
