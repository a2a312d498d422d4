#include "host/results/stimulus_panel.h"

#include <algorithm>

namespace photorig::display {

const TableSpec kPlayedTable = {"played", {"condition", "signal", "time_s", "value"}};

void add_stimulus(Figure& figure, const Measured& measured, int condition, int colour,
                  double per_second) {
  const Table played = measured.tables[kPlayedTable.name].where("condition", condition);
  if (played.empty()) return;
  const std::vector<double> times_s =
      measured.tables[kAveragesTable.name].where("condition", condition).numbers("time_s");
  if (times_s.empty()) return;
  for (const Table& signal : played.groups({"signal"})) {
    Series line{.colour = colour};
    for (std::size_t row = 0; row < signal.size(); ++row) {
      const double time_s = times_s.front() + signal.number(row, "time_s");
      // A sweep may hold more cycles than the one of its average.
      if (time_s > times_s.back()) {
        if (row > 0) line.add(per_second * times_s.back(), line.y.back());
        break;
      }
      line.add(per_second * time_s, signal.number(row, "value"));
    }
    const std::string label = signal.text(0, "signal");
    auto panel = std::ranges::find_if(
        figure.panels, [&](const Panel& each) { return each.stimulus && each.y.label == label; });
    if (panel == figure.panels.end()) {
      const double height = figure.panels.empty() ? 1 : 0.25 * figure.panels.front().height;
      panel = figure.panels.insert(panel, {.y = {label}, .height = height, .stimulus = true});
    }
    panel->series.push_back(std::move(line));
  }
}

}  // namespace photorig::display
