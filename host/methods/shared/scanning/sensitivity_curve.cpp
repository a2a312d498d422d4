#include "host/methods/shared/scanning/sensitivity_curve.h"

#include <gsl/gsl_cdf.h>

#include <algorithm>
#include <cmath>
#include <functional>
#include <map>

#include "host/quality/noise.h"

namespace photorig {
namespace {

using Kind = Visit::Kind;

// The run-down that a scan must reckon with where it cannot measure it. A cell that lasts through a
// long scan is a steadier one.
constexpr double kLikelyRunDownLogPerS = 0.07 / 60;
constexpr double kLikelyRunDownLog = 0.1;
constexpr int kHighestDegree = 4;
constexpr double kTermChance = 0.02;
constexpr double kNotableExcessLog = 0.1;
// Repeats correct the visits' own errors, which count for this many degrees of freedom.
constexpr double kTrustInErrors = 6;
constexpr double kBoundErrors = 2;
constexpr double kRivalErrors = 2;

// A change of sensitivity with time, as it is at each visit.
struct Term {
  std::vector<double> course;
  double size = 0;
  double information = 0;  // if the visits' errors are right
  double variance = 0;
};

// Weighted least squares with a free level for each wavelength, a term at a time.
class LevelFit {
 public:
  explicit LevelFit(const Visits& visits) : visits_(visits) {
    for (std::size_t i = 0; i < visits.size(); ++i) {
      residuals.push_back(visits[i].log_sensitivity);
      if (visits[i].kind == Kind::kValue) values[visits[i].wavelength_nm].push_back(i);
    }
    for (const auto& [wavelength_nm, group] : values)
      freedom += static_cast<double>(group.size() - 1);
  }

  double weight(std::span<const std::size_t> group) const {
    double sum = 0;
    for (const std::size_t i : group) sum += std::pow(visits_[i].se_log, -2);
    return sum;
  }
  double mean(std::span<const double> column, std::span<const std::size_t> group) const {
    double sum = 0;
    for (const std::size_t i : group) sum += column[i] * std::pow(visits_[i].se_log, -2);
    return sum / weight(group);
  }
  // Of the two columns' departures from their wavelengths' means.
  double product(std::span<const double> one, std::span<const double> other) const {
    double sum = 0;
    for (const auto& [wavelength_nm, group] : values) {
      if (group.size() < 2) continue;
      const double one_mean = mean(one, group);
      const double other_mean = mean(other, group);
      for (const std::size_t i : group)
        sum += (one[i] - one_mean) * (other[i] - other_mean) * std::pow(visits_[i].se_log, -2);
    }
    return sum;
  }
  // How much more the visits scatter than their errors say, as a variance.
  double scale() const {
    return (product(residuals, residuals) + kTrustInErrors) / (freedom + kTrustInErrors);
  }

  // Made independent of the terms so far, and fitted. Without information its size is 0.
  Term propose(const std::function<double(const Visit&)>& shape) const {
    Term term;
    term.course.reserve(visits_.size());
    for (const Visit& visit : visits_) term.course.push_back(shape(visit));
    const double whole = product(term.course, term.course);
    for (const Term& other : terms) {
      if (other.information == 0) continue;
      const double shared = product(term.course, other.course) / other.information;
      for (std::size_t i = 0; i < visits_.size(); ++i) term.course[i] -= shared * other.course[i];
    }
    if (const double left = product(term.course, term.course); left > 1e-9 * whole) {
      term.information = left;
      term.size = product(term.course, residuals) / left;
      term.variance = std::max(scale() * (freedom + kTrustInErrors) - term.size * term.size * left,
                               kTrustInErrors) /
                      (freedom - 1 + kTrustInErrors) / left;
    }
    return term;
  }
  void accept(Term term) {
    for (std::size_t i = 0; i < visits_.size(); ++i) residuals[i] -= term.size * term.course[i];
    if (term.information > 0) --freedom;
    terms.push_back(std::move(term));
  }

  std::map<double, std::vector<std::size_t>> values;  // the visits with one, by wavelength
  std::vector<double> residuals;                      // the visits, less the terms
  std::vector<Term> terms;
  double freedom = 0;

 private:
  const Visits& visits_;
};

Finding run_down_finding(const Term& line, double duration_s, double freedom) {
  Finding finding{quality_check::kRunDown, std::nullopt, std::nullopt, "log/min"};
  if (line.information == 0) {
    finding.text =
        "one run cannot see run-down. The errors of sensitivity.csv allow for 0.07 log units a "
        "minute, or 0.1 in all. Set reference_nm or repeats to measure it";
    return finding;
  }
  finding.value = 60 * line.size / duration_s;
  if (beyond_doubt(line.size, std::sqrt(line.variance), freedom + kTrustInErrors)) {
    finding.verdict = Finding::Verdict::kCorrected;
    finding.text = "it is taken out of sensitivity.csv, and with reference_nm of spectral.csv too";
  } else {
    finding.text = "none stands out from the scatter, and what may hide there is in the errors";
  }
  return finding;
}

// What little the visits say of the line is weighed against what is likely.
Term tempered(Term line, double duration_s) {
  const double likely = std::max(std::min(kLikelyRunDownLogPerS * duration_s, kLikelyRunDownLog),
                                 std::abs(line.size));
  const double trust =
      line.information == 0 ? 0 : likely * likely / (likely * likely + line.variance);
  line.size *= trust;
  line.variance = (1 - trust) * likely * likely;
  return line;
}

// On a tie, the bound wins: it is the weaker claim.
Kind prevailing(const Visits& visits, std::span<const std::size_t> group) {
  const auto count = [&](Kind kind) {
    return std::ranges::count_if(group, [&](std::size_t i) { return visits[i].kind == kind; });
  };
  return std::ranges::max({Kind::kUpperBound, Kind::kLowerBound, Kind::kValue}, {}, count);
}

}  // namespace

const TableSpec kSensitivityTable = {
    "sensitivity",
    {"experiment", "wavelength_nm", "log_sensitivity", "se", "n", "status", "log_bound"}};

SensitivityCurve::SensitivityCurve(const Visits& visits, bool raw)
    : run_down_(run_down_finding({}, 0, 0)) {
  if (visits.empty()) return;
  LevelFit fit(visits);
  const std::vector<double> measured = fit.residuals;
  const double duration_s = std::max(visits.back().time_s - visits.front().time_s, 1e-3);
  const auto progress = [&](const Visit& visit) {
    return (visit.time_s - visits.front().time_s) / duration_s - 0.5;
  };
  const Term line = fit.propose(progress);
  run_down_ = run_down_finding(line, duration_s, fit.freedom);
  fit.accept(tempered(line, duration_s));
  if (Term first = fit.propose([&](const Visit& visit) { return &visit == visits.data() ? 1 : 0; });
      fit.freedom >= 2 && first.size > kNotableExcessLog &&
      beyond_doubt(first.size, std::sqrt(first.variance), fit.freedom - 1 + kTrustInErrors)) {
    first_excess_log_ = first.size;
    fit.accept(std::move(first));
  }
  for (int degree = 2; degree <= kHighestDegree && fit.freedom >= 2; ++degree) {
    Term bend = fit.propose([&](const Visit& visit) { return std::pow(progress(visit), degree); });
    const double limit = gsl_cdf_tdist_Qinv(kTermChance / 2, fit.freedom - 1 + kTrustInErrors);
    if (std::abs(bend.size) > limit * std::sqrt(bend.variance)) fit.accept(std::move(bend));
  }
  const std::vector<double>& levels = raw ? measured : fit.residuals;
  const double scale = fit.scale();

  std::map<double, std::vector<std::size_t>> groups;
  for (std::size_t i = 0; i < visits.size(); ++i) groups[visits[i].wavelength_nm].push_back(i);
  std::span<const std::size_t> peak;
  for (const auto& [wavelength_nm, group] : fit.values) {
    if (prevailing(visits, groups.at(wavelength_nm)) != Kind::kValue) continue;
    if (peak.empty() || fit.mean(levels, group) > fit.mean(levels, peak)) peak = group;
  }
  const double zero = peak.empty() ? 0 : fit.mean(levels, peak);
  // The largest of several near rivals has had the best luck. Its mean square error grows about as
  // the logarithm of their number.
  double rivals = 0;
  for (const auto& [wavelength_nm, group] : fit.values) {
    if (peak.empty()) break;
    const double apart = std::sqrt(scale / fit.weight(peak) + scale / fit.weight(group));
    rivals += zero - fit.mean(levels, group) < kRivalErrors * apart ? 1 : 0;
  }
  const double luck = 1 + std::log(std::max(rivals / 2, 1.0));
  // What the zero and the run-down add to the variance of these visits' mean.
  const auto from_peak = [&](std::span<const std::size_t> group) {
    if (peak.empty() || group.front() == peak.front()) return 0.0;
    double variance = luck * scale / fit.weight(peak);
    for (const Term& term : fit.terms) {
      variance +=
          term.variance * std::pow(fit.mean(term.course, group) - fit.mean(term.course, peak), 2);
    }
    return variance;
  };

  std::vector<double> shape_errors;
  shape_errors.reserve(visits.size());
  for (const Visit& visit : visits) shape_errors.push_back(visit.shape_se_log);
  points_.reserve(groups.size());
  for (const auto& [wavelength_nm, group] : groups) {
    Point& point = points_.emplace_back(Point{wavelength_nm, prevailing(visits, group)});
    if (point.kind == Kind::kValue) {
      const std::vector<std::size_t>& own = fit.values.at(wavelength_nm);
      point.log_sensitivity = fit.mean(levels, own) - zero;
      point.se_log = std::sqrt(scale / fit.weight(own) + from_peak(own) +
                               std::pow(fit.mean(shape_errors, own), 2));
      point.visits = std::ssize(own);
      continue;
    }
    const double outwards = point.kind == Kind::kUpperBound ? kBoundErrors : -kBoundErrors;
    Moments bounds;
    for (const std::size_t i : group) {
      if (visits[i].kind == point.kind) bounds.add(levels[i]);
      if (visits[i].kind == Kind::kValue) bounds.add(levels[i] + outwards * visits[i].se_log);
    }
    point.log_sensitivity = bounds.mean - zero + outwards * std::sqrt(from_peak(group));
    point.visits = bounds.n;
  }
}

}  // namespace photorig
