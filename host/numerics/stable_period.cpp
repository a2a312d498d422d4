#include "host/numerics/stable_period.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <vector>

namespace photorig {
namespace {

constexpr std::size_t kShortestBlock = 5;
constexpr std::size_t kMostBlocks = 40;
constexpr std::size_t kFewestBlocks = 4;
// In standard deviations. It takes strong evidence to cut at all, and then little to cut more.
constexpr double kPlainChange = 3.7;
constexpr double kSlightChange = 2.2;

// The largest rank-sum statistic of the sizes before a block's end against those after it. Ranks,
// because the areas of a few bumps are far from Gaussian.
double change(std::span<const double> sizes, std::size_t block) {
  std::vector<double> sorted(sizes.begin(), sizes.end());
  std::ranges::sort(sorted);
  const auto all = static_cast<double>(sizes.size());
  double sum = 0;
  double largest = 0;
  for (std::size_t i = 1; i + block <= sizes.size(); ++i) {
    const auto equal = std::ranges::equal_range(sorted, sizes[i - 1]);
    sum += static_cast<double>((equal.begin() - sorted.begin()) - (sorted.end() - equal.end())) / 2;
    if (i % block != 0) continue;
    const auto before = static_cast<double>(i);
    largest =
        std::max(largest, std::abs(sum) / std::sqrt(before * (all - before) * (all + 1) / 12));
  }
  return largest;
}

}  // namespace

std::optional<StablePeriod> stable_period(std::span<const double> sizes) {
  const std::size_t block = std::max(kShortestBlock, sizes.size() / kMostBlocks);
  if (change(sizes, block) < kPlainChange) return StablePeriod{0, sizes.size()};
  std::optional<StablePeriod> best;
  double best_total = 0;
  const std::size_t blocks = sizes.size() / block;
  for (std::size_t first = 0; first < blocks; ++first) {
    for (std::size_t end = blocks; end >= first + kFewestBlocks; --end) {
      const StablePeriod period{first * block,
                                (end == blocks ? sizes.size() : end * block) - first * block};
      const auto part = sizes.subspan(period.first, period.count);
      const double total = std::abs(std::accumulate(part.begin(), part.end(), 0.0));
      if (total <= best_total || change(part, block) >= kSlightChange) continue;
      best = period;
      best_total = total;
    }
  }
  return best;
}

}  // namespace photorig
