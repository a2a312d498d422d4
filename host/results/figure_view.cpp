#include "host/results/figure_view.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace photorig::display {
namespace {

bool is_horizontal(const Guide& guide) {
  return guide.kind == Guide::Kind::kHorizontal || guide.kind == Guide::Kind::kDraggable ||
         guide.kind == Guide::Kind::kLevel;
}

// Of each line, and NaN for any other series. Empty if no line has one.
std::vector<double> baselines_of(const Panel& panel, std::optional<Span> stretch) {
  if (!stretch) stretch = panel.baseline;
  if (!stretch || panel.stimulus || panel.y.log) return {};
  std::vector<double> levels;
  levels.reserve(panel.series.size());
  for (const Series& series : panel.series) {
    levels.push_back(is_line(series) ? mean_over(series, *stretch) : NAN);
  }
  if (std::ranges::all_of(levels, [](double level) { return std::isnan(level); })) return {};
  return levels;
}

// Points go with the line of their colour, and guides with the first. A line that has no baseline
// cannot stand among those that have lost theirs. Returns how many such were left out.
std::size_t subtract(Panel& panel, const std::vector<double>& levels) {
  const double first = *std::ranges::find_if(levels, [](double each) { return !std::isnan(each); });
  const auto level_of = [&](std::size_t place) {
    if (is_line(panel.series[place])) return levels[place];
    for (std::size_t i = 0; i < levels.size(); ++i) {
      if (is_line(panel.series[i]) && panel.series[i].colour == panel.series[place].colour)
        return levels[i];
    }
    return first;
  };
  std::size_t left_out = 0;
  for (std::size_t i = 0; i < levels.size(); ++i) {
    const double level = level_of(i);
    if (std::isnan(level) && !panel.series[i].y.empty()) ++left_out;
    for (double& y : panel.series[i].y) y -= level;
  }
  for (Guide& guide : panel.guides) {
    if (is_horizontal(guide)) guide.at -= first;
  }
  if (panel.y.span) panel.y.span = Span{panel.y.span->from - first, panel.y.span->to - first};
  return left_out;
}

// An error that is even in log units reaches further up than down.
void raise_to_powers(Series& series) {
  if (series.error_below.empty()) series.error_below = series.error;
  for (std::size_t i = 0; i < series.y.size(); ++i) {
    series.y[i] = std::pow(10.0, series.y[i]);
    if (series.error.empty()) continue;
    series.error[i] = series.y[i] * (std::pow(10.0, series.error[i]) - 1);
    series.error_below[i] = series.y[i] * (1 - std::pow(10.0, -series.error_below[i]));
  }
}

void make_linear(Panel& panel) {
  if (panel.y.log) panel.y = {panel.y.label};
  if (panel.y.linear_label.empty()) return;
  panel.y = {panel.y.linear_label};
  for (Series& series : panel.series) raise_to_powers(series);
  for (Guide& guide : panel.guides) {
    if (is_horizontal(guide)) guide.at = std::pow(10.0, guide.at);
  }
  panel.guides.push_back({Guide::Kind::kHorizontal, 0});
}

}  // namespace

bool is_bound(const Series& series) {
  return series.style == Series::Style::kUpperBounds || series.style == Series::Style::kLowerBounds;
}

bool is_line(const Series& series) {
  return series.style == Series::Style::kTrace || series.style == Series::Style::kLine;
}

double mean_over(const Series& series, Span stretch) {
  double sum = 0;
  double count = 0;
  for (auto i = static_cast<std::size_t>(std::ranges::lower_bound(series.x, stretch.from) -
                                         series.x.begin());
       i < series.x.size() && series.x[i] < stretch.to; ++i) {
    if (std::isnan(series.y[i])) continue;
    sum += series.y[i];
    ++count;
  }
  return count > 0 ? sum / count : NAN;
}

bool has_baseline(const Figure& figure, std::optional<Span> stretch) {
  return std::ranges::any_of(
      figure.panels, [&](const Panel& panel) { return !baselines_of(panel, stretch).empty(); });
}

bool has_logarithms(const Figure& figure) {
  return std::ranges::any_of(figure.panels, [](const Panel& panel) {
    return panel.y.log || !panel.y.linear_label.empty();
  });
}

bool has_stimulus(const Figure& figure) {
  const auto count = std::ranges::count(figure.panels, true, &Panel::stimulus);
  return count > 0 && count < std::ssize(figure.panels);
}

Figure viewed(Figure figure, const FigureView& view) {
  if (!view.stimulus && has_stimulus(figure)) {
    std::erase_if(figure.panels, [](const Panel& panel) { return panel.stimulus; });
  }
  if (view.less_baseline && has_baseline(figure, view.baseline)) {
    std::size_t left_out = 0;
    for (Panel& panel : figure.panels) {
      const std::vector<double> levels = baselines_of(panel, view.baseline);
      if (!levels.empty()) left_out += subtract(panel, levels);
    }
    const std::string change = view.baseline ? fmt::format("mean from {:.5g} to {:.5g} subtracted",
                                                           view.baseline->from, view.baseline->to)
                                             : "baseline subtracted";
    if (std::ranges::count(figure.changes, change) == 0) figure.changes.push_back(change);
    if (left_out > 0) figure.changes.push_back(fmt::format("{} without one left out", left_out));
  }
  if (view.linear) std::ranges::for_each(figure.panels, make_linear);
  return figure;
}

}  // namespace photorig::display
