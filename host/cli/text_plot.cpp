#include "host/cli/text_plot.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <string_view>

#include "host/results/figure_view.h"

namespace photorig {
namespace {

constexpr std::size_t kColumns = 61;
constexpr std::size_t kRows = 13;
constexpr std::string_view kSymbols = "*o+x#@%&";

struct Axis {
  bool logarithmic;
  double low = HUGE_VAL;
  double high = -HUGE_VAL;

  double place(double value) const { return logarithmic ? std::log10(value) : value; }
  void include(double value) {
    low = std::min(low, place(value));
    high = std::max(high, place(value));
  }
  std::size_t cell(double value, std::size_t cells) const {
    const double share = high > low ? (place(value) - low) / (high - low) : 0.5;
    return static_cast<std::size_t>(std::lround(share * static_cast<double>(cells - 1)));
  }
  std::string label(double share, int digits = 4) const {
    const double value = std::lerp(low, high, share);
    return fmt::format("{:.{}g}", logarithmic ? std::pow(10.0, value) : value, digits);
  }
};

struct PlotSeries {
  std::string label;
  bool is_model = false;
  std::vector<std::pair<double, double>> points;
};

std::vector<PlotSeries> drawable(const display::Panel& panel, bool log_x) {
  std::vector<PlotSeries> all;
  for (const display::Series& each : panel.series) {
    PlotSeries series{each.name,
                      each.colour == display::kInk && each.style == display::Series::Style::kLine};
    for (std::size_t i = 0; i < each.x.size(); ++i) {
      const double x = each.x[i];
      const double y = each.y[i];
      if (!std::isfinite(x + y) || (log_x && x <= 0) || (panel.y.log && y <= 0)) continue;
      series.points.emplace_back(x, y);
    }
    if (!series.points.empty()) all.push_back(std::move(series));
  }
  return all;
}

std::pair<Axis, Axis> axes_around(const std::vector<PlotSeries>& series, bool log_x, bool log_y) {
  Axis x{log_x};
  Axis y{log_y};
  for (const PlotSeries& each : series) {
    for (const auto& point : each.points) {
      x.include(point.first);
      y.include(point.second);
    }
  }
  return {x, y};
}

std::string strip_of(const display::Series& series, const Axis& axis) {
  std::string strip(kColumns, ' ');
  for (const double value : series.y) {
    char& mark = strip[axis.cell(value, kColumns)];
    mark = mark == ' ' ? 'o' : '8';
  }
  if (series.colour == display::kInk) {
    const std::size_t low = axis.cell(series.y[0] - series.error_below[0], kColumns);
    const std::size_t high = axis.cell(series.y[0] + series.error[0], kColumns);
    strip.replace(low, high - low + 1, high - low + 1, '-');
    strip[low] = '[';
    strip[high] = ']';
    strip[axis.cell(series.y[0], kColumns)] = '|';
  }
  return strip.erase(strip.find_last_not_of(' ') + 1);
}

}  // namespace

std::string text_plot(const display::Figure& figure) {
  if (figure.panels.empty()) return {};
  const display::Panel& panel = figure.panels.front();
  const std::vector<PlotSeries> series = drawable(panel, figure.x.log);
  if (series.empty()) return {};
  const std::string& x_label = figure.x.label;
  const auto [x, y] = axes_around(series, figure.x.log, panel.y.log);
  std::vector<std::string> grid(kRows, std::string(kColumns, ' '));
  std::string legend;
  for (std::size_t i = 0; i < series.size(); ++i) {
    const char symbol = kSymbols[i % kSymbols.size()];
    for (const auto& point : series[i].points) {
      grid[kRows - 1 - y.cell(point.second, kRows)][x.cell(point.first, kColumns)] = symbol;
    }
    legend +=
        fmt::format("{}{} {}", i % 2 == 0 ? "\n           " : "    ", symbol, series[i].label);
  }
  std::string text = fmt::format("\n{:11}{}\n", "", panel.y.label);
  for (std::size_t row = 0; row < kRows; ++row) {
    const bool ticked = row % (kRows / 2) == 0;
    grid[row].erase(grid[row].find_last_not_of(' ') + 1);
    text += fmt::format("{:>9} {}{}\n",
                        ticked ? y.label(1 - static_cast<double>(row) / (kRows - 1)) : "",
                        ticked ? '+' : '|', grid[row]);
  }
  text += fmt::format("{:10} +{:-^{}}+\n", "", "+", kColumns - 2);
  text += fmt::format("{:11}{:<20}{:^21}{:>20}\n", "", x.label(0), x.label(0.5), x.label(1));
  return text + fmt::format("{:{}}{}{}\n", "",
                            11 + (kColumns - std::min(x_label.size(), kColumns)) / 2, x_label,
                            legend);
}

std::vector<std::string> small_text_plot(const display::Figure& figure) {
  constexpr std::size_t kFewColumns = 35;
  constexpr std::size_t kFewRows = 6;
  if (figure.panels.empty()) return {};
  display::Panel panel = figure.panels.front();
  // One character cannot tell a bound from a value.
  std::erase_if(panel.series, display::is_bound);
  const std::vector<PlotSeries> series = drawable(panel, figure.x.log);
  if (series.empty()) return {};
  const auto [x, y] = axes_around(series, figure.x.log, panel.y.log);
  std::vector<std::string> grid(kFewRows, std::string(kFewColumns, ' '));
  for (const PlotSeries& each : series) {
    for (const auto& point : each.points) {
      char& mark =
          grid[kFewRows - 1 - y.cell(point.second, kFewRows)][x.cell(point.first, kFewColumns)];
      mark = each.is_model && mark != '*' ? '.' : '*';
    }
  }
  std::vector<std::string> lines = {fmt::format("{:10}{}", "", panel.y.label)};
  for (std::size_t row = 0; row < kFewRows; ++row) {
    const bool ticked = row == 0 || row + 1 == kFewRows;
    grid[row].erase(grid[row].find_last_not_of(' ') + 1);
    lines.push_back(fmt::format("{:>8} {}{}", ticked ? y.label(row == 0 ? 1 : 0, 3) : "",
                                ticked ? '+' : '|', grid[row]));
  }
  const std::string from = x.label(0, 3);
  const std::string to = x.label(1, 3);
  lines.push_back(fmt::format("{:10}{}{:^{}}{}", "", from, " " + figure.x.label + " ",
                              kFewColumns - from.size() - to.size(), to));
  return lines;
}

std::string text_strips(const display::Figure& figure) {
  std::size_t width = 0;
  for (const std::string& name : figure.x.categories) width = std::max(width, name.size());
  std::string text;
  for (const display::Panel& panel : figure.panels) {
    Axis axis{panel.y.log};
    for (const display::Series& series : panel.series) {
      for (const double value : series.y) axis.include(value);
      if (series.colour != display::kInk) continue;
      axis.include(series.y[0] - series.error_below[0]);
      axis.include(series.y[0] + series.error[0]);
    }
    if (!std::isfinite(axis.high - axis.low)) continue;
    text += fmt::format("\n{:{}}  {:<12}{:^37}{:>12}\n", "", width, axis.label(0), panel.y.label,
                        axis.label(1));
    for (const display::Series& series : panel.series) {
      const auto place = static_cast<std::size_t>(std::lround(series.x.at(0)));
      text += fmt::format(
          "{:>{}}  {}\n",
          series.colour == display::kInk ? std::string() : figure.x.categories.at(place), width,
          strip_of(series, axis));
    }
  }
  return text;
}

}  // namespace photorig
