#include "host/import/table_time.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "host/import/curve_table.h"
#include "host/import/heading.h"

namespace photorig {
namespace {

// Fewer rows may rise evenly by chance.
constexpr std::size_t kRowsToTellBy = 5;

bool is_word_for_time(std::string_view word) {
  constexpr std::string_view kWords[] = {"time",         "times",       "timestamp", "zeit",
                                         "temps",        "tiempo",      "tempo",     "tijd",
                                         "\u6642\u9593", "\u65F6\u95F4"};
  return std::ranges::count(kWords, word) > 0;
}

bool is_called_time(const Heading& heading) {
  // "t1" and "t2" may be trials.
  return std::ranges::any_of(heading.words, is_word_for_time) ||
         (!heading.words.empty() && heading.words[0] == "t" &&
          (heading.unit || !heading.has_number()));
}

// 0 for a column that is no time. "time_ms" comes before "flash_time_ms", and that before "T (C)".
int likeness_to_time(const NumberColumn& column) {
  if (!names_time(column)) return 0;
  if (!has_number(column)) return 1;
  const Heading heading(column.header, Sought::kTime);
  return 2 + (heading.unit ? 1 : 0) + (is_called_time(heading) ? 1 : 0) +
         (heading.names().size() <= 1 ? 2 : 0);
}

}  // namespace

bool names_time(const NumberColumn& column) {
  const Heading heading(column.header, Sought::kTime);
  if (Heading(column.header, Sought::kResponse).unit) return false;
  // "10 ms" is the length of a flash, and "cone_s" a cone.
  return is_called_time(heading) || (heading.unit && !heading.has_number() &&
                                     (heading.written_unit.size() > 1 ||
                                      column.header.find_first_of("([/") != std::string::npos));
}

bool rises(std::span<const double> values) {
  return std::ranges::adjacent_find(
             values, [](double first, double second) { return !(first < second); }) == values.end();
}

double even_step(std::span<const double> times) {
  if (times.size() < 2) return 0;
  const double step = (times.back() - times.front()) / static_cast<double>(times.size() - 1);
  for (std::size_t i = 0; i < times.size(); ++i) {
    const double even = times.front() + static_cast<double>(i) * step;
    if (!(std::abs(times[i] - even) < step / 2)) return 0;
  }
  return step;
}

std::optional<std::size_t> find_time_column(const NumberTable& table) {
  std::optional<std::size_t> best;
  int most = 0;
  for (std::size_t i = 0; i < table.columns.size(); ++i) {
    const int likeness = likeness_to_time(table.columns[i]);
    if (likeness > most) best = i;
    most = std::max(most, likeness);
  }
  return best;
}

std::size_t time_column(const LabelledTable& read, const ReadingOptions& options) {
  const NumberTable& table = read.table;
  if (!options.time_column.empty()) return named_column(table, options.time_column);
  if (const std::optional<std::size_t> found = find_time_column(table)) return *found;
  if (!options.time_unit_s && std::ranges::any_of(table.columns, names_wavelength)) {
    read.refuse(
        "a column should be time, but this table is against wavelength. See `photorig spectrum` "
        "and `photorig fit pigment`");
  }
  if (table.columns.size() < 3 || !rises(table.columns[1].values)) return 0;
  if (table.lines.size() < kRowsToTellBy || even_step(table.columns[1].values) == 0) return 0;
  if (is_row_numbers(table, 0) && !table.columns[1].header.empty() &&
      counts_rows(table.columns[0]) && unit_in_name(table.columns[1].header).empty()) {
    return 1;
  }
  if (table.has_header() || !counts_rows(table.columns[0]) ||
      even_step(table.columns[2].values) > 0)
    return 0;
  read.refuse(
      "column 1 may number the rows, since column 2 rises evenly too. Say which is the time: "
      "--time-column 2 or --time-column 1");
}

double time_units_a_second(LabelledTable& read, std::size_t column,
                           std::optional<double> given_unit_s) {
  const std::string& header = read.table.columns[column].header;
  const Heading heading(header, Sought::kTime);
  const std::optional<Unit> second = parse_unit("s");
  const std::optional<double> stated =
      second && heading.unit && !heading.is_qualified ? second->in(*heading.unit) : std::nullopt;
  if (given_unit_s) {
    if (stated && std::abs(*stated * *given_unit_s - 1) > 1e-9) {
      read.warn(fmt::format("the column {} is in {}, but is taken as --time-unit says", header,
                            heading.written_unit));
    }
    return 1 / *given_unit_s;
  }
  if (stated) return *stated;
  const std::vector<std::string> names = heading.names();
  if (heading.unit || !heading.written_unit.empty() ||
      (names.size() > 1 && !is_word_for_time(names.back()))) {
    read.refuse(fmt::format(
        "the column {} should be time, in s, ms or us, as in time_ms. {}", header,
        is_called_time(heading)
            ? "Give its unit with --time-unit"
            : "If it is, give --time-unit. If another is, name that with --time-column"));
  }
  read.warn(
      "the time column names no unit, so it is taken as seconds. Give --time-unit if it is not");
  return 1;
}

}  // namespace photorig
