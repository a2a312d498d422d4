#include "host/cli/text_plot.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <string_view>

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
  std::string label(double share) const {
    const double value = std::lerp(low, high, share);
    return fmt::format("{:.4g}", logarithmic ? std::pow(10.0, value) : value);
  }
};

struct PlotSeries {
  std::string label;
  std::vector<std::pair<double, double>> points;
};

std::vector<PlotSeries> drawable(const display::Panel& panel, bool log_x) {
  std::vector<PlotSeries> all;
  for (const display::Series& each : panel.series) {
    PlotSeries series{each.name};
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

}  // namespace

std::string text_plot(const display::Figure& figure) {
  if (figure.panels.empty()) return {};
  const display::Panel& panel = figure.panels.front();
  const std::vector<PlotSeries> series = drawable(panel, figure.x.log);
  if (series.empty()) return {};
  const std::string& x_label = figure.x.label;
  Axis x{figure.x.log};
  Axis y{panel.y.log};
  for (const PlotSeries& each : series) {
    for (const auto& point : each.points) {
      x.include(point.first);
      y.include(point.second);
    }
  }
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

}  // namespace photorig
