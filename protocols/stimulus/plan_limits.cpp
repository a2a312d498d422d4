#include "protocols/stimulus/plan_limits.h"

#include <fmt/format.h>

#include <algorithm>

namespace photorig {
namespace {

constexpr std::size_t kMaxCombinations = 1000;
constexpr std::int64_t kMaxAveragedSamples = 50'000'000;

}  // namespace

void check_combinations(const Settings& settings, std::initializer_list<std::string_view> lists) {
  std::size_t count = 1;
  for (const std::string_view key : lists)
    count *= std::max<std::size_t>(settings.numbers(key).size(), 1);
  if (count <= kMaxCombinations) return;
  settings.refuse(lists, fmt::format("{} ask for {} points, but an experiment may have at most "
                                     "{}. Share them out among several",
                                     fmt::join(lists, " and "), count, kMaxCombinations));
}

void check_averaged_samples(const Settings& settings, std::int64_t samples,
                            std::initializer_list<std::string_view> keys) {
  if (samples <= kMaxAveragedSamples) return;
  settings.refuse(keys, fmt::format("{} ask for averages of {} samples in all, but an experiment "
                                    "may have at most {}. Share them out among several, or lower "
                                    "sample_rate_hz",
                                    fmt::join(keys, " and "), samples, kMaxAveragedSamples));
}

}  // namespace photorig
