#include "host/results/measures_text.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>

#include "host/results/measures_table.h"
#include "host/results/wording.h"

namespace photorig::display {
namespace {

std::string heading_of(const std::string& measure, const std::string& unit) {
  const std::string words = measure == measure_name::kAWave   ? "a-wave"
                            : measure == measure_name::kATime ? "a time"
                            : measure == measure_name::kBWave ? "b-wave"
                            : measure == measure_name::kBTime ? "b time"
                            : measure == measure_name::kOpRms ? "OP rms"
                                                              : title_of(measure);
  return unit.empty() ? words : fmt::format("{} ({})", words, unit);
}

std::string cell_of(const Table& row) {
  if (row.empty() || std::isnan(row.number(0, "value"))) return "–";
  const double se = row.number(0, "se");
  return measured_text(row.number(0, "value"), std::isnan(se) ? std::nullopt : std::optional(se)) +
         (row.text(0, "note") == kMovedNote ? " (moved)" : "");
}

}  // namespace

MeasuresText measures_text(const Measured& measured) {
  const Table& table = measured.tables[kMeasuresTable.name];
  const auto name_of = [&](const Table& rows) {
    return measured.condition(static_cast<int>(rows.number(0, "condition")));
  };
  MeasuresText text{{"Condition", "n"}};
  std::vector<Table> measures = table.groups({"measure"});
  // Whoever records an ERG looks for its waves first.
  std::ranges::rotate(measures, std::ranges::find_if(measures, [](const Table& rows) {
                        return rows.text(0, "measure") == measure_name::kAWave;
                      }));
  for (const Table& rows : measures)
    text.header.push_back(heading_of(rows.text(0, "measure"), rows.text(0, "unit")));
  const std::vector<Table> conditions = table.groups({"condition"});
  for (const Table& rows : conditions) {
    std::vector<std::string> cells = {name_of(rows), fmt::format("{:.0f}", rows.number(0, "n"))};
    for (const Table& measure : measures)
      cells.push_back(cell_of(measure.where("condition", rows.number(0, "condition"))));
    text.rows.push_back(std::move(cells));
  }
  for (const Table& rows : table.groups({"note"})) {
    const std::string note = rows.text(0, "note");
    if (note.empty() || note == kMovedNote) continue;
    std::vector<std::string> names;
    for (const Table& condition : rows.groups({"condition"})) names.push_back(name_of(condition));
    text.notes.push_back(names.size() == conditions.size()
                             ? capitalised(note)
                             : fmt::format("{}: {}", fmt::join(names, ", "), note));
  }
  return text;
}

}  // namespace photorig::display
