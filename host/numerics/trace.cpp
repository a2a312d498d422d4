#include "host/numerics/trace.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

#include "host/numerics/covariance.h"
#include "host/numerics/moments.h"

namespace photorig {
namespace {

constexpr double kPeakBinsInRise = 10;
constexpr std::size_t kBinsBesidePeak = 2;
// A peak's cubic goes through what is within this many times the noise of the top, but never
// further down than this share of it.
constexpr double kTopInNoise = 5;
constexpr double kLowestOfTop = 0.5;
constexpr int kTimesTriedForTop = 200;

// The bin with the largest excursion, of those after the first change of light.
std::optional<std::size_t> largest_bin(const Trace& trace, std::span<const Bin> bins,
                                       std::span<const double> means) {
  // So that the noise of a bin of few samples is not taken for the response.
  const double noise = sample_noise(trace);
  const auto size = [&](std::size_t i) {
    return std::abs(means[i]) - 2 * noise / std::sqrt(static_cast<double>(bins[i].count));
  };
  std::optional<std::size_t> largest;
  for (std::size_t i = 0; i < bins.size(); ++i) {
    if (bins[i].time_s <= trace.changes.front().time_s || means[i] == 0) continue;
    if (!largest || size(i) > size(*largest)) largest = i;
  }
  return largest;
}

// A cubic in the logarithm of the time since the onset, in which a response is nearly symmetrical.
// Its top is sought between the second bin and the last but one.
std::optional<Peak> top_of_cubic(std::span<const Bin> bins, std::span<const double> means,
                                 double onset_s, double sign) {
  const double first = std::log(bins.front().time_s - onset_s);
  const double last = std::log(bins.back().time_s - onset_s);
  const auto terms_at = [&](double time_s) {
    const double x = (2 * std::log(time_s - onset_s) - first - last) / (last - first);
    return std::array{1.0, x, x * x, x * x * x};
  };
  Covariance products(4);
  std::array<double, 4> cubic{};
  std::vector<std::array<double, 4>> rows(bins.size());
  for (std::size_t i = 0; i < bins.size(); ++i) {
    const double spread_s = std::min(bins[i].spread_s, (bins[i].time_s - onset_s) / 2);
    const auto early = terms_at(bins[i].time_s - spread_s);
    const auto late = terms_at(bins[i].time_s + spread_s);
    for (std::size_t a = 0; a < 4; ++a) {
      rows[i][a] = (early[a] + late[a]) / 2;
      cubic[a] += rows[i][a] * means[i];
    }
    products.add_pattern(rows[i]);
  }
  const std::optional<Whitening> whitening = Whitening::of(std::move(products));
  if (!whitening) return std::nullopt;
  whitening->solve(cubic);
  Peak peak{bins[1].time_s, dot(cubic, terms_at(bins[1].time_s))};
  for (int i = 1; i <= kTimesTriedForTop; ++i) {
    const double time_s = std::lerp(bins[1].time_s, bins[bins.size() - 2].time_s,
                                    static_cast<double>(i) / kTimesTriedForTop);
    const double value = dot(cubic, terms_at(time_s));
    if (sign * value > sign * peak.value) peak = {time_s, value};
  }
  std::array<double, 4> at_top = terms_at(peak.time_s);
  whitening->solve(at_top);
  peak.weights.reserve(rows.size());
  for (const auto& row : rows) peak.weights.push_back(dot(row, at_top));
  return peak;
}

}  // namespace

std::vector<Bin> bins_of(const Trace& trace, double finest_s, double growth) {
  const std::vector<double>& times_s = trace.times_s;
  std::vector<Bin> bins;
  auto next = trace.changes.begin();
  for (std::size_t i = 0; i < times_s.size();) {
    while (next != trace.changes.end() && next->time_s <= times_s[i]) ++next;
    // Before the first change, bins widen backwards from it.
    double since_s = times_s.back() - times_s.front();
    if (!trace.changes.empty()) {
      since_s = std::abs(times_s[i] - (next == trace.changes.begin() ? next : next - 1)->time_s);
    }
    double end_s = times_s[i] + std::max(finest_s, growth * since_s);
    if (next != trace.changes.end()) {
      end_s = std::min(end_s, std::max(next->time_s, times_s[i] + finest_s));
    }
    const std::size_t first = i;
    Moments time_s;
    do {
      time_s.add(times_s[i++]);
    } while (i < times_s.size() && times_s[i] < end_s);
    bins.push_back(
        {first, i - first, time_s.mean, std::sqrt(time_s.squares / static_cast<double>(time_s.n))});
  }
  return bins;
}

std::vector<double> bin_means(std::span<const double> values, std::span<const Bin> bins) {
  std::vector<double> means;
  for (const Bin& bin : bins) {
    const auto inside = values.subspan(bin.first, bin.count);
    means.push_back(std::accumulate(inside.begin(), inside.end(), 0.0) /
                    static_cast<double>(bin.count));
  }
  return means;
}

double sample_noise(const Trace& trace) {
  const std::vector<double>& values = trace.values;
  if (values.size() < 3) return 0;
  double squares = 0;
  for (std::size_t i = 2; i < values.size(); ++i) {
    squares += std::pow(values[i] - 2 * values[i - 1] + values[i - 2], 2);
  }
  return std::sqrt(squares / (6 * static_cast<double>(values.size() - 2)));
}

std::optional<double> half_rise_s(const Trace& trace) {
  if (trace.changes.empty()) return std::nullopt;
  // Timed from the first change alone, since light that keeps changing would leave nothing binned.
  const Trace onset{.changes = {trace.changes.front()}, .times_s = trace.times_s};
  const std::vector<Bin> bins = bins_of(onset, 0);
  const std::vector<double> means = bin_means(trace.values, bins);
  const std::optional<std::size_t> largest = largest_bin(trace, bins, means);
  if (!largest) return std::nullopt;
  const double onset_s = trace.changes.front().time_s;
  std::size_t i = *largest;
  while (i > 0 && bins[i - 1].time_s > onset_s && means[i - 1] / means[*largest] > 0.5) --i;
  return bins[i].time_s - onset_s;
}

std::vector<Bin> bins_for_peak(const Trace& trace) {
  const std::optional<double> rise_s = half_rise_s(trace);
  return rise_s ? bins_of(trace, *rise_s / kPeakBinsInRise) : std::vector<Bin>();
}

std::optional<Peak> peak_of(const Trace& trace, std::span<const Bin> bins, double sign,
                            double noise, double from_s, double to_s) {
  const std::vector<double> means = bin_means(trace.values, bins);
  const double onset_s = trace.changes.front().time_s;
  const auto index_after = [&](double time_s) {
    return static_cast<std::size_t>(std::ranges::upper_bound(bins, time_s, {}, &Bin::time_s) -
                                    bins.begin());
  };
  const std::size_t earliest = index_after(onset_s);
  std::size_t top = std::max(earliest, index_after(from_s));
  const std::size_t latest = index_after(to_s);
  if (top >= latest) return std::nullopt;
  for (std::size_t i = top; i < latest; ++i) {
    if (sign * means[i] > sign * means[top]) top = i;
  }
  Peak peak{bins[top].time_s, means[top], std::vector<double>(bins.size())};
  // A single low bin is noise, and two are the flank.
  const double lowest =
      std::max(sign * peak.value - kTopInNoise * noise, kLowestOfTop * sign * peak.value);
  const auto is_high = [&](std::size_t i) { return sign * means[i] >= lowest; };
  std::size_t first = top - std::min(top - earliest, kBinsBesidePeak);
  std::size_t last = std::min(top + kBinsBesidePeak, bins.size() - 1);
  while (first > earliest && (is_high(first) || is_high(first - 1))) --first;
  while (last + 1 < bins.size() && (is_high(last) || is_high(last + 1))) ++last;
  const std::size_t count = last - first + 1;
  const std::optional<Peak> smooth =
      count > 2 * kBinsBesidePeak
          ? top_of_cubic(bins.subspan(first, count), std::span(means).subspan(first, count),
                         onset_s, sign)
          : std::nullopt;
  if (!smooth) {
    peak.weights[top] = 1;
    return peak;
  }
  std::ranges::copy(smooth->weights, std::span(peak.weights).subspan(first).begin());
  peak.time_s = smooth->time_s;
  peak.value = smooth->value;
  return peak;
}

std::optional<Peak> peak_of(const Trace& trace) {
  const std::vector<Bin> bins = bins_for_peak(trace);
  const std::vector<double> means = bin_means(trace.values, bins);
  const std::optional<std::size_t> top = largest_bin(trace, bins, means);
  if (!top) return std::nullopt;
  const double noise = sample_noise(trace) / std::sqrt(static_cast<double>(bins[*top].count));
  const std::size_t before = *top - std::min<std::size_t>(*top, 2);
  return peak_of(trace, bins, std::copysign(1.0, means[*top]), noise, bins[before].time_s,
                 bins[std::min(*top + 1, bins.size() - 1)].time_s);
}

}  // namespace photorig
