#include "host/methods/shared/measures/erg_presentation.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "host/results/measures_table.h"
#include "host/results/wording.h"
#include "host/session/markers.h"

namespace photorig::display {
namespace {

constexpr double kShownBeforeMs = 20;
constexpr double kShownAfterMs = 200;

struct ShownWave {
  std::string_view marker;
  std::string_view size;
  std::string_view time;
  double parked_ms;  // where the marker of a wave that was not found waits to be dragged
};

constexpr ShownWave kShownWaves[] = {{kAMarker, measure_name::kAWave, measure_name::kATime, -14},
                                     {kBMarker, measure_name::kBWave, measure_name::kBTime, -6}};

std::string text_of(const Table& row) {
  const double se = row.number(0, "se");
  return fmt::format(
      "{} {}",
      measured_text(row.number(0, "value"), std::isnan(se) ? std::nullopt : std::optional(se)),
      row.text(0, "unit"));
}

Figure erg_figure(const Measured& measured, int condition, const Table& measures) {
  Series mean = series_of(measured.tables[kAveragesTable.name].where("condition", condition),
                          "time_s", "mean", {}, "sem");
  for (double& time : mean.x) time *= 1000;
  Figure figure{"ERG " + measured.condition(condition), {"Time from the flash (ms)"}};
  Panel& panel = figure.panels.emplace_back(Panel{{measured.input.label()}});
  double until_ms = kShownAfterMs;
  for (const ShownWave& wave : kShownWaves) {
    const Table size = measures.where("measure", wave.size);
    const Table time = measures.where("measure", wave.time);
    if (size.empty() || time.empty()) continue;
    const double at_ms = time.number(0, "value");
    const char* moved = time.text(0, "note") == kMovedNote ? " (moved)" : "";
    panel.guides.push_back(
        {.kind = Guide::Kind::kMarker,
         .at = std::isnan(at_ms) ? wave.parked_ms : at_ms,
         .label = fmt::format("{}{}", wave.marker, std::isnan(at_ms) ? "?" : moved),
         .id = marker_id(condition, wave.marker)});
    if (!std::isnan(at_ms)) until_ms = std::max(until_ms, 1.2 * at_ms);
    figure.caption +=
        std::isnan(size.number(0, "value"))
            ? capitalised(size.text(0, "note")) + ". "
            : fmt::format("{}-wave {} at {}{}. ", wave.marker, text_of(size), text_of(time), moved);
  }
  figure.caption += "Mean ± s.e.m.";
  if (!mean.x.empty()) {
    figure.x.span = Span{-kShownBeforeMs, std::min(until_ms, mean.x.back())};
    if (mean.x.front() < 0) panel.baseline = Span{mean.x.front(), 0};
  }
  panel.series.push_back(std::move(mean));
  return figure;
}

}  // namespace

std::vector<Figure> erg_figures(const Measured& measured) {
  std::vector<Figure> figures;
  for (const Table& rows : measured.tables[kMeasuresTable.name].groups({"condition"})) {
    if (rows.where("measure", measure_name::kAWave).empty()) continue;
    figures.push_back(erg_figure(measured, static_cast<int>(rows.number(0, "condition")), rows));
  }
  return figures;
}

}  // namespace photorig::display
