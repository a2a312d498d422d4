#include "host/methods/models/electrode/step_sweeps.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace photorig {
namespace {

constexpr double kGrowth = 0.2;
constexpr int kNoiseRounds = 60;

// Of the sum of `count` samples of a noise with variance 1, whose correlation falls by the factor
// e in `tau` samples. 0 stands for white noise.
double variance_of_sum(double count, double tau) {
  if (tau == 0) return count;
  const double lost = -std::expm1(-1 / tau);
  return count * (2 - lost) / lost + 2 * (1 - lost) * std::expm1(-count / tau) / (lost * lost);
}

}  // namespace

void OctaveNoise::add(std::span<const double> noise) {
  std::vector<double> means(noise.begin(), noise.end());
  for (std::size_t octave = 0; means.size() >= 4; ++octave) {
    squares_.resize(std::max(squares_.size(), octave + 1));
    counts_.resize(squares_.size());
    for (std::size_t i = 1; i < means.size(); ++i) {
      squares_[octave] += (means[i] - means[i - 1]) * (means[i] - means[i - 1]);
    }
    counts_[octave] += static_cast<double>(means.size() - 1);
    for (std::size_t i = 0; i < means.size() / 2; ++i)
      means[i] = (means[2 * i] + means[2 * i + 1]) / 2;
    means.resize(means.size() / 2);
  }
}

std::vector<double> OctaveNoise::covariance(std::span<const Bin> bins, double least_sd) const {
  const std::size_t samples = bins.back().first + bins.back().count;
  std::vector<double> taus = {0, 1};
  while (8 * taus.back() < static_cast<double>(samples)) taus.push_back(4 * taus.back());
  const std::size_t octaves = counts_.size();
  std::vector<double> seen(octaves);
  std::vector<std::vector<double>> gives(octaves);
  for (std::size_t i = 0; i < octaves; ++i) {
    const double count = std::ldexp(1, static_cast<int>(i));
    seen[i] = std::max(squares_[i] / counts_[i], 2 * least_sd * least_sd / count);
    for (const double tau : taus) {
      gives[i].push_back((4 * variance_of_sum(count, tau) - variance_of_sum(2 * count, tau)) /
                         (count * count));
    }
  }
  // Multiplying keeps every part's variance positive, and climbs the likelihood of the octaves.
  std::vector<double> variances(taus.size(), std::ranges::max(seen));
  std::vector<double> expected(octaves);
  for (int round = 0; round < kNoiseRounds; ++round) {
    for (std::size_t i = 0; i < octaves; ++i)
      expected[i] = std::inner_product(variances.begin(), variances.end(), gives[i].begin(), 0.0);
    for (std::size_t part = 0; part < taus.size(); ++part) {
      double wanted = 0;
      double given = 0;
      for (std::size_t i = 0; i < octaves; ++i) {
        const double weight = counts_[i] * gives[i][part] / expected[i];
        wanted += weight * seen[i] / expected[i];
        given += weight;
      }
      variances[part] *= wanted / given;
    }
  }
  variances[0] = std::max(variances[0], least_sd * least_sd);

  std::vector<double> of_sum(samples + 1, -1);
  const auto between = [&](std::size_t a, std::size_t b) {
    const std::size_t count = std::max(a, b) - std::min(a, b);
    if (of_sum[count] >= 0) return of_sum[count];
    of_sum[count] = 0;
    for (std::size_t part = 0; part < taus.size(); ++part)
      of_sum[count] += variances[part] * variance_of_sum(static_cast<double>(count), taus[part]);
    return of_sum[count];
  };
  std::vector<double> matrix;
  matrix.reserve(bins.size() * bins.size());
  for (const Bin& a : bins) {
    for (const Bin& b : bins) {
      matrix.push_back((between(a.first, b.first + b.count) + between(a.first + a.count, b.first) -
                        between(a.first, b.first) - between(a.first + a.count, b.first + b.count)) /
                       static_cast<double>(2 * a.count * b.count));
    }
  }
  return matrix;
}

StepSweeps::StepSweeps(const StepTiming& timing) : timing_(timing) {
  const auto add_bin = [&](std::size_t first, std::size_t count) {
    const auto n = static_cast<double>(count);
    bins_.push_back({first, count, timing.time_s(first) + (n - 1) / 2 * timing.interval_s,
                     std::sqrt((n * n - 1) / 12) * timing.interval_s});
  };
  const auto width_after = [](std::size_t samples, double growth) {
    return 1 + static_cast<std::size_t>(growth * static_cast<double>(samples));
  };
  for (std::size_t end = timing.onset; end > 0;) {
    const std::size_t count = std::min(width_after(timing.onset - end, 3 * kGrowth), end);
    end -= count;
    add_bin(end, count);
  }
  std::ranges::reverse(bins_);
  const auto fill = [&](std::size_t edge, std::size_t end) {
    for (std::size_t first = edge + 1; first < end; first += bins_.back().count)
      add_bin(first, std::min(width_after(first - edge, kGrowth), end - first));
  };
  // The step's last sample stands alone, so that a line through the bins turns at the edge.
  fill(timing.onset, timing.offset - 1);
  add_bin(timing.offset - 1, 1);
  fill(timing.offset, timing.samples);
}

void StepSweeps::add(std::span<const double> potential_mv, double current_na) {
  const auto rest = timing_.onset > 0 ? potential_mv.first(timing_.onset)
                                      : potential_mv.last((timing_.samples - timing_.offset) / 2);
  const double rest_mv = timing_.shows_rest() ? std::accumulate(rest.begin(), rest.end(), 0.0) /
                                                    static_cast<double>(rest.size())
                                              : 0;
  std::vector<double> mohm(timing_.samples);
  for (std::size_t i = 0; i < mohm.size(); ++i) mohm[i] = (potential_mv[i] - rest_mv) / current_na;
  if (size() > 0) {
    const double scale = 1 / std::hypot(1 / current_na, 1 / currents_na_.back());
    for (std::size_t i = 0; i < mohm.size(); ++i)
      latest_mohm_[i] = scale * (mohm[i] - latest_mohm_[i]);
    noise_.add(latest_mohm_);
  }
  bins_mohm_.push_back(bin_means(mohm, bins_));
  latest_mohm_ = std::move(mohm);
  currents_na_.push_back(current_na);
  squares_na2_ += current_na * current_na;
  rests_mv_ += rest_mv;
}

double StepSweeps::share(std::size_t sweep) const {
  return currents_na_[sweep] * currents_na_[sweep] / squares_na2_;
}

std::vector<double> StepSweeps::mean_mohm() const {
  std::vector<double> mean(bins_.size());
  for (std::size_t sweep = 0; sweep < size(); ++sweep) {
    for (std::size_t i = 0; i < mean.size(); ++i) mean[i] += share(sweep) * bins_mohm_[sweep][i];
  }
  return mean;
}

double StepSweeps::pooled_na() const { return std::sqrt(squares_na2_); }

double StepSweeps::typical_na() const {
  double mean_na = 0;
  for (std::size_t sweep = 0; sweep < size(); ++sweep)
    mean_na += share(sweep) * currents_na_[sweep];
  return mean_na;
}

}  // namespace photorig
