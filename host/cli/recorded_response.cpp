#include "host/cli/recorded_response.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "host/cli/output.h"
#include "protocols/errors.h"

namespace photorig {
namespace {

constexpr std::size_t kMostSamples = 65536;
// Of a step. Times that are off by less were only rounded.
constexpr double kMostUnevenness = 0.25;

bool is_even(std::span<const double> times_s, double interval_s) {
  for (std::size_t i = 0; i < times_s.size(); ++i) {
    const double off_s = times_s[i] - times_s[0] - static_cast<double>(i) * interval_s;
    if (std::abs(off_s) > kMostUnevenness * interval_s) return false;
  }
  return true;
}

// At their commonest step, which it returns.
double resample(std::span<const double> times_s, std::vector<SweepGroup>& groups) {
  std::vector<double> steps_s(times_s.size() - 1);
  for (std::size_t i = 0; i < steps_s.size(); ++i) steps_s[i] = times_s[i + 1] - times_s[i];
  const auto median = steps_s.begin() + std::ssize(steps_s) / 2;
  std::ranges::nth_element(steps_s, median);
  const double length_s = times_s.back() - times_s.front();
  const double interval_s = std::max(*median, length_s / kMostSamples);
  for (SweepGroup& group : groups) {
    std::vector<double> even(static_cast<std::size_t>(length_s / interval_s + kMostUnevenness) + 1);
    std::size_t before = 0;
    for (std::size_t i = 0; i < even.size(); ++i) {
      const double time_s = times_s.front() + static_cast<double>(i) * interval_s;
      while (before + 2 < times_s.size() && times_s[before + 1] <= time_s) ++before;
      even[i] = std::lerp(group.mean[before], group.mean[before + 1],
                          (time_s - times_s[before]) / (times_s[before + 1] - times_s[before]));
    }
    group.mean = std::move(even);
  }
  return interval_s;
}

}  // namespace

AveragedResponse response_in(const ChosenSweeps& sweeps, double onset_s) {
  const std::size_t count = sweeps.cuts().size();
  const std::size_t stride = (sweeps.length() + kMostSamples - 1) / kMostSamples;
  std::vector<SweepGroup> groups(std::min(count, kMostSweepGroups));
  const auto group_of = [&](std::size_t sweep) { return sweep * groups.size() / count; };
  for (std::size_t sweep = 0; sweep < count; ++sweep) ++groups[group_of(sweep)].n;

  std::vector<double> times_s;
  std::vector<double> sums(groups.size());
  Moments stretch_s;
  std::size_t missing = 0;
  sweeps.each_row([&](std::size_t sample, std::span<const double> values) {
    if (!std::ranges::all_of(values, [](double value) { return std::isfinite(value); })) {
      ++missing;
      return;
    }
    for (std::size_t sweep = 0; sweep < count; ++sweep) sums[group_of(sweep)] += values[sweep];
    stretch_s.add(sweeps.time_s(sample));
    if (static_cast<std::size_t>(stretch_s.n) < stride) return;
    for (std::size_t i = 0; i < groups.size(); ++i) {
      groups[i].mean.push_back(std::exchange(sums[i], 0.0) /
                               static_cast<double>(groups[i].n * stretch_s.n));
    }
    times_s.push_back(std::exchange(stretch_s, {}).mean);
  });
  if (times_s.size() < 2 ||
      std::ranges::adjacent_find(times_s, std::greater_equal()) != times_s.end()) {
    throw InputError(fmt::format("{}: the sweeps have too few samples at rising times to measure",
                                 sweeps.name()));
  }
  if (missing > 0) {
    print_warning(fmt::format("{}: at {} times a sweep has no number. They are bridged by lines",
                              sweeps.name(), missing));
  }
  if (stride > 1) {
    print_warning(
        fmt::format("{}: the sweeps are so long that each {} samples are measured as one. Cut "
                    "shorter ones for finer times",
                    sweeps.name(), stride));
  }
  AveragedResponse response{
      .start_s = times_s.front() - onset_s,
      .interval_s = (times_s.back() - times_s.front()) / static_cast<double>(times_s.size() - 1),
      .unit = sweeps.unit()};
  if (!is_even(times_s, response.interval_s)) response.interval_s = resample(times_s, groups);
  response.average(groups);
  return response;
}

}  // namespace photorig
