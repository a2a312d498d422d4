// HEKA's Patchmaster and Fitmaster name each sweep as Sweep_GROUP_SERIES_SWEEP, or each trace with
// a fourth number. Below stand titles and rows: an index, and a time and a value for each trace.
#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "host/import/readers/text_exports.h"
#include "protocols/text/number_table.h"

namespace photorig {
namespace {

// "series 1_2" from "Series_1_2", "Sweep_1_2_7" or "Trace_1_2_7_1".
std::optional<std::string> series_of(std::string_view cell) {
  const std::size_t bar = cell.find('_');
  if (bar != 5 && bar != 6) return std::nullopt;
  const std::string word = lower_case(cell.substr(0, bar));
  if (word != "series" && word != "sweep" && word != "trace") return std::nullopt;
  std::string_view numbers = cell.substr(bar + 1, 40);
  numbers = numbers.substr(0, numbers.find_first_not_of("0123456789_"));
  const std::size_t second = numbers.find('_');
  if (second == numbers.npos) return std::nullopt;
  return fmt::format("series {}", numbers.substr(0, numbers.find('_', second + 1)));
}

bool is_titles(const Cells& cells) {
  const std::string first = lower_case(cells[0].substr(0, 6));
  return cells.size() > 1 && (first == "index" || first.starts_with("time["));
}

struct Rows {
  std::string series;
  int line = 0;
  std::vector<ColumnTitle> titles;
  std::vector<double> seconds_each;  // 0 for a column that is not time
  RaggedColumns columns;
};

Rows read_titles(const ExportText& text, const std::string& series) {
  Rows rows{.series = series, .line = text.line()};
  for (const std::string_view cell : text.cells()) {
    const ColumnTitle& title = rows.titles.emplace_back(cell);
    rows.seconds_each.push_back(lower_case(title.name) == "time" ? text.seconds_in(title.unit) : 0);
  }
  rows.columns.values.resize(rows.titles.size());
  return rows;
}

void add_traces(ExportText& text, Rows rows) {
  std::vector<std::string> names;
  names.reserve(rows.titles.size());
  for (const ColumnTitle& title : rows.titles) names.push_back(title.name);
  number_repeats(names);
  std::optional<std::size_t> time;
  for (std::size_t i = 0; i < names.size(); ++i) {
    if (rows.seconds_each[i] > 0) time = i;
    if (time == i || lower_case(rows.titles[i].name) == "index") continue;
    if (!time) text.refuse(rows.line, "the traces have no column of time. Export them with it");
    ExportedTrace trace{.part = rows.series,
                        .name = names[i],
                        .unit = rows.titles[i].unit,
                        .values = std::move(rows.columns.values[i])};
    if (trace.values.empty()) continue;
    text.set_times(trace, rows.columns.values[*time], rows.columns.lines, rows.seconds_each[*time]);
    text.add(std::move(trace));
  }
}

}  // namespace

std::optional<char> heka_separator(std::string_view head) {
  bool named = false;
  return separator_of_row(head, [&](const Cells& cells) {
    named = named || series_of(cells[0]);
    return named && is_titles(cells);
  });
}

std::unique_ptr<Recording> read_heka(ExportText& text) {
  std::string series;
  Rows rows;
  while (text.next_row()) {
    if (const std::optional<std::string> named = series_of(text.cell(0))) {
      // Each sweep must have its own titles, or its rows could be another trace's.
      add_traces(text, std::exchange(rows, {}));
      series = *named;
    } else if (is_titles(text.cells())) {
      add_traces(text, std::exchange(rows, read_titles(text, series)));
    } else if (!rows.titles.empty() || (!series.empty() && parse_number(text.cell(0)))) {
      if (text.cells().size() > rows.titles.size()) {
        text.refuse(fmt::format("this row has {} cells, but {} titles stand above it",
                                text.cells().size(), rows.titles.size()));
      }
      if (text.may_be_cut() && text.cells().size() < rows.titles.size())
        text.refuse("this row is short");
      text.add_row(rows.columns);
    }
  }
  if (rows.columns.lines.empty()) text.refuse("the file ends in a header, with no rows below it");
  add_traces(text, std::move(rows));
  return text.finish("HEKA");
}

}  // namespace photorig
