#include "host/numerics/variance_parts.h"

#include <algorithm>
#include <cmath>

namespace photorig {
namespace {

constexpr int kSteps = 14;
constexpr int kStepsBeforeDropping = 6;
constexpr double kLargestStep = 30;
// In degrees of freedom. Slow noise that hardly shows can still move an estimate, so this is small.
constexpr double kLeastExplained = 0.1;

// For each part, what the samples show of it and what they would if its size were right.
struct PartScores {
  std::vector<double> shown;
  std::vector<double> expected;
  double log_likelihood = 0;
};

std::optional<PartScores> score(std::span<const NoiseRecord> records,
                                std::span<const double> sizes) {
  const std::size_t width = records[0].slopes.size();
  PartScores scores{std::vector<double>(sizes.size()), std::vector<double>(sizes.size())};
  std::vector<Covariance> inverses;
  inverses.reserve(records.size());
  // One row more than there are slopes, so that it is never empty.
  Covariance curvature = Covariance::of_independent(std::vector<double>(width + 1, 1e-9));
  std::vector<double> shifts(width + 1);
  for (const NoiseRecord& record : records) {
    const std::optional<Whitening> whitening = Whitening::of(record.covariance(sizes));
    if (!whitening) return std::nullopt;
    scores.log_likelihood -= record.freedom * whitening->log_determinant() / 2;
    const Covariance& inverse = inverses.emplace_back(whitening->inverse());
    for (std::size_t a = 0; a < width; ++a) {
      const std::vector<double> weighted = inverse.times(record.slopes[a]);
      shifts[a] += dot(weighted, record.samples[0]);
      for (std::size_t b = 0; b < width; ++b) curvature.at(a, b) += dot(weighted, record.slopes[b]);
    }
  }
  for (std::size_t a = 0; a < width; ++a) curvature.at(a, a) *= 1 + 1e-9;
  const std::optional<Whitening> of_slopes = Whitening::of(std::move(curvature));
  if (!of_slopes) return std::nullopt;
  of_slopes->solve(shifts);
  scores.log_likelihood -= of_slopes->log_determinant() / 2;

  for (std::size_t r = 0; r < records.size(); ++r) {
    const NoiseRecord& record = records[r];
    Covariance& inverse = inverses[r];
    Covariance products(inverse.size());
    for (std::vector<double> sample : record.samples) {
      for (std::size_t a = 0; a < width; ++a) {
        for (std::size_t i = 0; i < sample.size(); ++i)
          sample[i] -= shifts[a] * record.slopes[a][i];
      }
      const std::vector<double> weighted = inverse.times(sample);
      scores.log_likelihood -= dot(weighted, sample) / 2;
      products.add_pattern(weighted);
    }
    // The fit has emptied the directions of its slopes.
    std::vector<std::vector<double>> emptied;
    emptied.reserve(width);
    for (const std::vector<double>& slope : record.slopes) emptied.push_back(inverse.times(slope));
    std::vector<double> row(width + 1);
    for (std::size_t i = 0; i < inverse.size(); ++i) {
      for (std::size_t a = 0; a < width; ++a) row[a] = emptied[a][i];
      of_slopes->apply(row);
      for (std::size_t a = 0; a < width; ++a) emptied[a][i] = row[a];
    }
    for (const std::vector<double>& each : emptied) inverse.add_pattern(each, -1);
    for (std::size_t k = 0; k < sizes.size(); ++k) {
      if (sizes[k] == 0 || record.parts[k].size() == 0) continue;
      scores.shown[k] += dot(products.values(), record.parts[k].values());
      scores.expected[k] += record.freedom * dot(inverse.values(), record.parts[k].values());
    }
  }
  return scores;
}

}  // namespace

Covariance NoiseRecord::covariance(std::span<const double> sizes) const {
  Covariance sum = known;
  for (std::size_t k = 0; k < sizes.size(); ++k) {
    if (parts[k].size() > 0) sum.add(parts[k], sizes[k]);
  }
  return sum;
}

// Fellner and Schall's steps, which keep every size positive.
VarianceParts fit_variance_parts(std::span<const NoiseRecord> records, std::vector<double> start) {
  VarianceParts result{start};
  for (int step = 0; step < kSteps && !records.empty(); ++step) {
    const std::optional<PartScores> scores = score(records, start);
    if (!scores) break;
    result = {start, scores->log_likelihood};
    for (std::size_t k = 0; k < start.size(); ++k) {
      const double ratio = scores->shown[k] / scores->expected[k];
      const bool idle = step >= kStepsBeforeDropping && ratio < 1.05 &&
                        start[k] * scores->expected[k] < kLeastExplained;
      start[k] *= idle || !(ratio > 0) ? 0 : std::clamp(ratio, 1 / kLargestStep, kLargestStep);
    }
  }
  return result;
}

}  // namespace photorig
