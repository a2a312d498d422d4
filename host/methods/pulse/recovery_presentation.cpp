#include "host/methods/pulse/recovery_presentation.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>

#include "host/results/wording.h"

namespace photorig::display {
namespace {

bool is_of_trains(const Table& recovery) { return !recovery.where("pulse", 3.0).empty(); }

// Pairs make one curve across their delays, and each train one of its own.
std::vector<Table> curves_of(const Table& recovery) {
  if (is_of_trains(recovery)) return recovery.groups({"condition"});
  return recovery.groups({"mean_level", "amplitude"});
}

std::string name_of(const Table& curve) {
  std::string name = fmt::format("{:+.3g} then {:+.3g}", curve.number(0, "amplitude"),
                                 curve.number(0, "probe_amplitude"));
  if (is_of_trains(curve)) name += fmt::format(" every {:g} ms", curve.number(0, "delay_ms"));
  if (const double mean = curve.number(0, "mean_level"); mean > 0)
    name += fmt::format(" on {:.3g}", mean);
  return name;
}

// Each once, as sentences.
std::vector<std::string> remarks_of(const Table& recovery) {
  std::vector<std::string> remarks;
  for (std::size_t row = 0; row < recovery.size(); ++row) {
    const std::string remark = capitalised(recovery.text(row, "text")) + ".";
    if (remark != "." && std::ranges::count(remarks, remark) == 0) remarks.push_back(remark);
  }
  return remarks;
}

}  // namespace

Figure recovery_figure(const Measured& measured) {
  const Table& recovery = measured.tables["recovery"];
  Figure figure{"Recovery",
                {"Delay from the first flash (ms)"},
                {{{"Response / probe alone"}}},
                "± s.e., with the responses to earlier flashes subtracted. A linear cell gives 1."};
  Panel& panel = figure.panels[0];
  for (const Table& curve : curves_of(recovery)) {
    // A pair's curve goes through all delays, so its name ends before that of its first.
    const std::string name = measured.condition(static_cast<int>(curve.number(0, "condition")));
    const Series look{name.substr(0, name.find(", probe at")), Series::Style::kJoinedPoints,
                      static_cast<int>(panel.series.size())};
    panel.series.push_back(series_of(curve, "delay_ms", "recovery", look, "se"));
  }
  panel.guides.push_back({Guide::Kind::kHorizontal, 1, "recovered"});
  for (const std::string& remark : remarks_of(recovery)) figure.caption += " " + remark;
  return figure;
}

Brief recovery_brief(const Measured& measured) {
  constexpr const char* kRow = "{:>7}{:>12}{:>11}{:>9}{:>16}{:>7}\n";
  const Table& recovery = measured.tables["recovery"];
  const std::string unit = recovery.text(0, "unit");
  Brief brief{"", {.x = {"delay (ms)"}}};
  Panel& panel = brief.sketch.panels.emplace_back(Panel{{"recovery"}});
  for (const Table& unsorted : curves_of(recovery)) {
    const Table curve = unsorted.sorted_by("delay_ms");
    brief.text += name_of(curve);
    if (const double alone = curve.number(0, "probe_alone"); !std::isnan(alone)) {
      brief.text += fmt::format(": the probe alone gives {:+.3g} {} at {:.3g} ms", alone, unit,
                                curve.number(0, "read_at_ms"));
      panel.series.push_back(series_of(curve, "delay_ms", "recovery", {name_of(curve)}));
    }
    brief.text += "\n" + fmt::format(kRow, "flash", "delay (ms)", "recovery", "se",
                                     fmt::format("response ({})", unit), "n");
    for (std::size_t row = 0; row < curve.size(); ++row) {
      const auto cell = [&](const char* column, const char* format) {
        return or_dash(curve.number(row, column), format);
      };
      brief.text += fmt::format(kRow, cell("pulse", "{:g}"), cell("delay_ms", "{:g}"),
                                cell("recovery", "{:.3f}"), cell("se", "{:.3f}"),
                                cell("response", "{:+.3g}"), cell("n", "{:g}"));
    }
  }
  for (const std::string& remark : remarks_of(recovery)) brief.text += remark + "\n";
  return brief;
}

}  // namespace photorig::display
