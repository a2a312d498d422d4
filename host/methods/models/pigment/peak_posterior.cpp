#include "host/methods/models/pigment/peak_posterior.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <numbers>

namespace photorig {
namespace {

using Kind = Visit::Kind;

// The peak is taken to lie within about this much above the best value, or above the upper bounds.
constexpr double kPeakAboveReadingsLog = 3;
// One wrong bound must not rule a peak out altogether.
constexpr double kWrongBoundChance = 1e-4;
constexpr double kDarkest = 1e-12;

constexpr double kGridStepNm = 0.5;
constexpr double kHeaviestCell = 0.05;
constexpr int kSplit = 5;
constexpr int kMostRefinements = 5;
constexpr double kNegligibleWeight = 1e-7;

double square(double x) { return x * x; }
double normal_below(double z) { return std::erfc(-z / std::numbers::sqrt2) / 2; }
double entropy_term(double p) { return p > 0 ? -p * std::log(p) : 0; }
// How far a curve keeps to the right side of a bound.
double clearance(Kind kind, double bound, double curve) {
  return kind == Kind::kUpperBound ? bound - curve : curve - bound;
}

}  // namespace

PeakPosterior::PeakPosterior(const std::vector<Visits>& scans, PigmentTemplate pigment)
    : pigment_(pigment),
      repeat_squares_(kPriorScatterFreedom * square(kPriorScatterLog)),
      repeat_freedom_(kPriorScatterFreedom) {
  for (const Visits& visits : scans) {
    std::map<std::pair<double, Kind>, Moments> grouped;
    for (const Visit& visit : visits)
      grouped[{visit.wavelength_nm, visit.kind}].add(visit.log_sensitivity);
    std::vector<Group>& scan = scans_.emplace_back();
    int wavelengths = 0;
    for (const auto& [key, logs] : grouped) {
      scan.push_back({key.first, key.second, logs});
      if (key.second != Kind::kValue) continue;
      ++wavelengths;
      repeat_squares_ += logs.squares;
      repeat_freedom_ += static_cast<double>(logs.n - 1);
    }
    contrasts_ += std::max(wavelengths - 1, 0);
  }
  const auto count = static_cast<int>((kLongestPeakNm - kShortestPeakNm) / kGridStepNm);
  for (int i = 0; i < count; ++i) {
    cells_.push_back(evaluate(kShortestPeakNm + (i + 0.5) * kGridStepNm, kGridStepNm));
  }
  normalise();
  for (int i = 0; i < kMostRefinements && refine(); ++i) normalise();
}

double PeakPosterior::log_template(double lambda_max_nm, double wavelength_nm) const {
  return std::log10(std::max(pigment_(lambda_max_nm, wavelength_nm), kDarkest));
}

PeakPosterior::Level PeakPosterior::level_of(const std::vector<Group>& scan,
                                             double lambda_max_nm) const {
  Level level;
  double best_log = -HUGE_VAL;
  for (const Group& group : scan) {
    if (group.kind != Kind::kValue) continue;
    const auto n = static_cast<double>(group.logs.n);
    const double deviation =
        group.logs.mean - log_template(lambda_max_nm, group.wavelength_nm) - level.log;
    level.values += n;
    level.log += deviation * n / level.values;
    level.squares += n * square(deviation) * (1 - n / level.values);
    best_log = std::max(best_log, group.logs.mean);
  }
  if (level.values == 0) return level_between_bounds(scan, lambda_max_nm);
  level.log_prior = -2 * square((level.log - best_log) / kPeakAboveReadingsLog);
  return level;
}

// Every level between the bounds suits them equally, so a peak is as likely as that range is wide.
PeakPosterior::Level PeakPosterior::level_between_bounds(const std::vector<Group>& scan,
                                                         double lambda_max_nm) const {
  if (scan.empty()) return {};
  double low =
      std::ranges::max(scan, {}, [](const Group& group) { return group.logs.mean; }).logs.mean;
  double high = low + kPeakAboveReadingsLog;
  for (const Group& group : scan) {
    const double limit = group.logs.mean - log_template(lambda_max_nm, group.wavelength_nm);
    if (group.kind == Kind::kUpperBound) high = std::min(high, limit);
    if (group.kind == Kind::kLowerBound) low = std::max(low, limit);
  }
  const double range = std::max(high - low, 0.0);
  return {.log = (low + high) / 2,
          .half_range = range / 2,
          .log_prior = std::log(kWrongBoundChance + range)};
}

// The levels and the scatter are integrated out of the values' likelihood, which leaves Student's
// form. The bounds are then judged at the level and scatter that the values give.
PeakPosterior::Cell PeakPosterior::evaluate(double lambda_max_nm, double width_nm) const {
  std::vector<Level> levels;
  levels.reserve(scans_.size());
  double squares = repeat_squares_;
  for (const std::vector<Group>& scan : scans_) {
    squares += levels.emplace_back(level_of(scan, lambda_max_nm)).squares;
  }
  const double freedom = repeat_freedom_ + contrasts_;
  Cell cell{lambda_max_nm, width_nm, -freedom / 2 * std::log(squares), std::sqrt(squares / freedom),
            levels.at(0)};
  for (std::size_t i = 0; i < scans_.size(); ++i) {
    cell.log_density += levels[i].log_prior;
    if (levels[i].values == 0) continue;
    const double blur = cell.scatter_log * std::sqrt(1 + 1 / levels[i].values);
    for (const Group& group : scans_[i]) {
      if (group.kind == Kind::kValue) continue;
      const double curve = levels[i].log + log_template(lambda_max_nm, group.wavelength_nm);
      const double chance = normal_below(clearance(group.kind, group.logs.mean, curve) / blur);
      cell.log_density += static_cast<double>(group.logs.n) * std::log(kWrongBoundChance + chance);
    }
  }
  return cell;
}

const PeakPosterior::Cell& PeakPosterior::mode() const {
  return *std::ranges::max_element(cells_, {}, &Cell::log_density);
}

void PeakPosterior::normalise() {
  const double top = mode().log_density;
  double total = 0;
  for (Cell& cell : cells_) total += cell.weight = cell.width_nm * std::exp(cell.log_density - top);
  for (Cell& cell : cells_) cell.weight /= total;
}

// A long scan fixes the peak far more finely than the grid. A heavy cell's neighbours are split
// too, since the mode may lie on their border.
bool PeakPosterior::refine() {
  const auto heavy = [&](std::size_t i) {
    return i < cells_.size() && cells_[i].weight > kHeaviestCell;
  };
  std::vector<Cell> finer;
  for (std::size_t i = 0; i < cells_.size(); ++i) {
    if (!heavy(i) && !heavy(i + 1) && (i == 0 || !heavy(i - 1))) {
      finer.push_back(cells_[i]);
      continue;
    }
    const double width_nm = cells_[i].width_nm / kSplit;
    for (int part = 0; part < kSplit; ++part) {
      finer.push_back(
          evaluate(cells_[i].lambda_max_nm + (part - (kSplit - 1) / 2.0) * width_nm, width_nm));
    }
  }
  cells_.swap(finer);
  return cells_.size() > finer.size();
}

double PeakPosterior::fitted_log(std::size_t scan, double wavelength_nm) const {
  const double lambda_max_nm = mode().lambda_max_nm;
  return level_of(scans_.at(scan), lambda_max_nm).log + log_template(lambda_max_nm, wavelength_nm);
}

std::optional<PeakInterval> PeakPosterior::estimate() const {
  if (contrasts_ == 0) return std::nullopt;
  PeakInterval estimate{.degrees_of_freedom = repeat_freedom_ + contrasts_ - 1};
  for (const Cell& cell : cells_) estimate.lambda_max_nm += cell.weight * cell.lambda_max_nm;
  double variance = 0;
  for (const Cell& cell : cells_)
    variance += cell.weight * square(cell.lambda_max_nm - estimate.lambda_max_nm);
  // The standard error is the scale of Student's distribution, which is less than its sd.
  const double freedom = estimate.degrees_of_freedom;
  estimate.se_nm = std::sqrt(variance * (freedom - 2) / freedom);
  return estimate;
}

// The mutual information between the peak and the reading, which is put in bins. The first bin
// holds all that is not reached.
double PeakPosterior::information(double wavelength_nm, double floor_log) const {
  constexpr double kReachSds = 4;
  const Cell& likeliest = mode();
  const double bin_log = likeliest.first_level.values > 0 ? likeliest.scatter_log : 0.25;
  const auto bin_of = [&](double log) {
    return static_cast<std::size_t>(std::max(std::ceil((log - floor_log) / bin_log), 0.0));
  };
  std::vector<double> expected;
  double known_peak_entropy = 0;
  for (const Cell& cell : cells_) {
    if (cell.weight < kNegligibleWeight) continue;
    const Level& level = cell.first_level;
    const double centre = level.log + log_template(cell.lambda_max_nm, wavelength_nm);
    const double blur = level.values > 0
                            ? likeliest.scatter_log * std::sqrt(1 + 1 / level.values)
                            : std::hypot(kPriorScatterLog, level.half_range / std::numbers::sqrt3);
    const std::size_t last = bin_of(centre + kReachSds * blur);
    expected.resize(std::max(expected.size(), last + 1));
    double below = 0;
    for (std::size_t bin = bin_of(centre - kReachSds * blur); bin <= last; ++bin) {
      const double edge = floor_log + static_cast<double>(bin) * bin_log;
      const double up_to = bin == last ? 1 : normal_below((edge - centre) / blur);
      expected[bin] += cell.weight * (up_to - below);
      known_peak_entropy += cell.weight * entropy_term(up_to - below);
      below = up_to;
    }
  }
  double entropy = 0;
  for (const double chance : expected) entropy += entropy_term(chance);
  return entropy - known_peak_entropy;
}

}  // namespace photorig
