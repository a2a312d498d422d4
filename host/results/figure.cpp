#include "host/results/figure.h"

#include <algorithm>
#include <array>
#include <cmath>

namespace photorig::display {

Series decimated(const Series& line, Span shown, std::size_t columns) {
  // One point beyond each end carries the line to the edge.
  auto first =
      static_cast<std::size_t>(std::ranges::lower_bound(line.x, shown.from) - line.x.begin());
  auto end = static_cast<std::size_t>(std::ranges::upper_bound(line.x, shown.to) - line.x.begin());
  first -= first > 0 ? 1 : 0;
  end += end < line.x.size() ? 1 : 0;

  Series thin{line.name, line.style, line.colour};
  thin.dashed = line.dashed;
  const auto keep = [&](std::size_t i) {
    thin.add(line.x[i], line.y[i]);
    if (!line.error.empty()) thin.error.push_back(line.error[i]);
    if (!line.error_below.empty()) thin.error_below.push_back(line.error_below[i]);
  };
  // Of equal width, since the points need not be evenly spaced.
  const double width = shown.size() / static_cast<double>(std::max<std::size_t>(columns, 1));
  for (std::size_t start = first, i = first; start < end; start = i) {
    const double edge = shown.from + width * (std::floor((line.x[start] - shown.from) / width) + 1);
    std::size_t lowest = start;
    std::size_t highest = start;
    std::optional<std::size_t> gap;
    for (; i < end && (i == start || line.x[i] < edge); ++i) {
      if (std::isnan(line.y[i])) gap = i;
      if (line.y[i] < line.y[lowest] || std::isnan(line.y[lowest])) lowest = i;
      if (line.y[i] > line.y[highest] || std::isnan(line.y[highest])) highest = i;
    }
    std::array<std::size_t, 3> kept = {lowest, highest, gap.value_or(lowest)};
    std::ranges::sort(kept);
    std::for_each(kept.begin(), std::unique(kept.begin(), kept.end()), keep);
  }
  return thin;
}

Series series_of(const Table& table, const std::string& x, const std::string& y, Series look,
                 const std::string& error) {
  const Table sorted = table.sorted_by(x);
  look.x = sorted.numbers(x);
  std::erase_if(look.x, [](double value) { return std::isnan(value); });
  look.y = sorted.numbers(y);
  look.y.resize(look.x.size());
  if (sorted.has(error)) {
    look.error = sorted.numbers(error);
    look.error.resize(look.x.size());
  }
  return look;
}

}  // namespace photorig::display
