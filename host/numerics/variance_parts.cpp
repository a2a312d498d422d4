#include "host/numerics/variance_parts.h"

#include <algorithm>
#include <cmath>
#include <functional>

namespace photorig {
namespace {

constexpr int kSteps = 14;
constexpr int kStepsBeforeDropping = 6;
constexpr double kLargestStep = 30;
// In degrees of freedom. Slow noise that hardly shows can still move an estimate, so this is small.
constexpr double kLeastExplained = 0.1;
// A size is positive, so the linear theory must not take its logarithm to be in doubt by over 2.
constexpr double kLeastInformation = 0.25;
// With fewer, Student's t has no variance.
constexpr double kLeastFreedom = 3;

using Columns = std::vector<std::vector<double>>;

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

// All records end to end, after their whitening. Of the parts, only those that have a size.
struct WhiteRecords {
  Columns slopes;
  std::vector<Columns> moved;  // each part's covariance times each slope
  Covariance overlaps;         // the trace of each two parts' product
};

std::optional<WhiteRecords> whitened(std::span<const NoiseRecord> records,
                                     std::span<const double> sizes) {
  const std::size_t width = records[0].slopes.size();
  const auto count = sizes.size() - static_cast<std::size_t>(std::ranges::count(sizes, 0.0));
  WhiteRecords white{Columns(width), std::vector<Columns>(count, Columns(width)),
                     Covariance(count)};
  const auto append = [](std::vector<double>& all, const std::vector<double>& more) {
    all.insert(all.end(), more.begin(), more.end());
  };
  for (const NoiseRecord& record : records) {
    const std::optional<Whitening> whitening = Whitening::of(record.covariance(sizes));
    if (!whitening) return std::nullopt;
    std::vector<Covariance> parts;
    parts.reserve(count);
    for (std::size_t k = 0; k < sizes.size(); ++k) {
      if (sizes[k] == 0) continue;
      Covariance part(whitening->size());
      if (record.parts[k].size() > 0) part.add(record.parts[k], sizes[k]);
      parts.push_back(whitening->applied_to(std::move(part)));
    }
    for (std::size_t k = 0; k < count; ++k) {
      for (std::size_t l = 0; l < count; ++l)
        white.overlaps.at(k, l) += dot(parts[k].values(), parts[l].values());
    }
    for (std::size_t a = 0; a < width; ++a) {
      std::vector<double> slope = record.slopes[a];
      whitening->apply(slope);
      append(white.slopes[a], slope);
      for (std::size_t k = 0; k < count; ++k) append(white.moved[k][a], parts[k].times(slope));
    }
  }
  return white;
}

std::vector<double> weighted_sum(const Columns& columns, std::span<const double> weights) {
  std::vector<double> sum(columns[0].size());
  for (std::size_t a = 0; a < columns.size(); ++a) {
    for (std::size_t i = 0; i < sum.size(); ++i) sum[i] += weights[a] * columns[a][i];
  }
  return sum;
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

std::vector<SizesDoubt> doubts_of(std::span<const NoiseRecord> records,
                                  std::span<const double> sizes) {
  const std::optional<WhiteRecords> white = whitened(records, sizes);
  if (!white) return {};
  const std::size_t width = white->slopes.size();
  const std::size_t count = white->moved.size();
  Covariance curvature(width);
  for (std::size_t a = 0; a < width; ++a) {
    for (std::size_t b = 0; b < width; ++b)
      curvature.at(a, b) = dot(white->slopes[a], white->slopes[b]);
    curvature.at(a, a) += 1e-9 * (1 + curvature.at(a, a));
  }
  const std::optional<Whitening> of_slopes = Whitening::of(std::move(curvature));
  if (!of_slopes) return {};
  const Covariance errors = of_slopes->inverse();

  // A part moves each parameter's influence on the values. The fit takes up some of that, which
  // changes the parameter's variance, and the rest changes its estimate.
  std::vector<Columns> pulled(count);
  std::vector<Columns> taken(count);
  std::vector<Columns> left(count);
  for (std::size_t k = 0; k < count; ++k) {
    for (std::size_t a = 0; a < width; ++a) {
      std::vector<double> rest = pulled[k].emplace_back(
          weighted_sum(white->moved[k], std::span(errors.values()).subspan(a * width, width)));
      std::vector<double> along(width);
      for (std::size_t b = 0; b < width; ++b) along[b] = dot(white->slopes[b], rest);
      const std::vector<double> fitted =
          weighted_sum(white->slopes, taken[k].emplace_back(errors.times(along)));
      std::ranges::transform(rest, fitted, rest.begin(), std::minus());
      left[k].push_back(std::move(rest));
    }
  }
  // Of the sizes' logarithms, in the restricted likelihood.
  Covariance information(count);
  for (std::size_t k = 0; k < count; ++k) {
    for (std::size_t l = 0; l < count; ++l) {
      double trace = white->overlaps.at(k, l);
      for (std::size_t a = 0; a < width; ++a)
        trace -= dot(pulled[k][a], white->moved[l][a]) + dot(left[k][a], white->moved[l][a]);
      information.at(k, l) = trace / 2 + (k == l ? kLeastInformation : 0);
    }
  }
  const std::optional<Whitening> of_sizes = Whitening::of(std::move(information));
  if (!of_sizes) return {};
  const Covariance spread = of_sizes->inverse();

  std::vector<SizesDoubt> doubts(width);
  for (std::size_t a = 0; a < width; ++a) {
    double of_estimate = 0;
    double of_variance = 0;
    for (std::size_t k = 0; k < count; ++k) {
      for (std::size_t l = 0; l < count; ++l) {
        of_estimate += spread.at(k, l) * dot(left[k][a], left[l][a]);
        of_variance += spread.at(k, l) * taken[k][a][a] * taken[l][a][a];
      }
    }
    // Estimated weights add that much to the true variance, and take as much from the stated one.
    const double variance = errors.at(a, a);
    doubts[a] = {std::sqrt(1 + 2 * of_estimate / variance),
                 std::max(2 * variance * variance / of_variance, kLeastFreedom)};
  }
  return doubts;
}

}  // namespace photorig
