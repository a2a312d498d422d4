#include "host/import/atf.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <map>

#include "host/import/sweep_table.h"
#include "host/import/units.h"
#include "protocols/errors.h"
#include "protocols/text/cells.h"

namespace photorig {
namespace {

// Axon's own files part fields by tabs or commas, and spreadsheets may have made those semicolons.
Cells fields_of(std::string_view line) {
  for (const char separator : {'\t', ',', ';'}) {
    if (Cells cells = split_cells(line, separator); cells.size() > 1) return cells;
  }
  return split_cells(line, ' ');
}

struct AtfHeader {
  std::size_t columns = 0;
  std::vector<std::string> signals;  // of each column after the time
  bool gap_free = false;
  std::optional<double> first_time_s;  // in our own exports, whose time column starts at 0
  std::size_t bytes = 0;
};

AtfHeader read_header(const SourceText& source) {
  std::string_view rest = source.text;
  int number = 0;
  const auto refusal = [&](std::string_view damage) {
    return InputError(
        fmt::format("{}:{}: the ATF header is damaged: {}", source.name, number, damage));
  };
  const auto next_line = [&] {
    while (!rest.empty()) {
      ++number;
      if (const std::string_view line = trimmed(take_line(rest)); !line.empty()) return line;
    }
    throw refusal("the file ends before its table");
  };
  const auto count = [&](const Cells& cells, std::size_t i) {
    const double value = cells.size() == 2 ? parse_number(cells[i]).value_or(-1) : -1;
    if (value < 0 || value > 1e6 || value != std::floor(value)) {
      throw refusal("this line should hold the numbers of records and of columns");
    }
    return static_cast<std::size_t>(value);
  };
  next_line();
  const Cells counts = fields_of(next_line());
  AtfHeader header{.columns = count(counts, 1)};
  for (std::size_t left = count(counts, 0); left > 0; --left) {
    const Cells record = fields_of(next_line());
    if (record.empty()) continue;
    if (parse_number(record[0])) throw refusal("there are fewer records than it says");
    const std::string key = lower_case(record[0]);
    if (key == "signals=") header.signals.assign(record.begin() + 1, record.end());
    if (key.starts_with("acquisitionmode=gap")) header.gap_free = true;
    if (constexpr std::string_view kKey = "firsttime_s="; key.starts_with(kKey))
      header.first_time_s = parse_number(key.substr(kKey.size()));
  }
  header.bytes = source.text.size() - rest.size();
  return header;
}

// Without a record of signals, columns that are called sweeps are one channel for each unit, and
// any other column is a channel by itself.
std::vector<std::string> signals_from_titles(const NumberTable& table) {
  constexpr std::array kSweepWords = {"trace", "sweep", "section", "episode", "trial"};
  std::vector<std::string> signals;
  std::map<std::string, int> seen;
  for (std::size_t i = 1; i < table.columns.size(); ++i) {
    const NumberColumn& column = table.columns[i];
    const std::string key = column.key();
    const bool is_sweep = std::ranges::any_of(
        kSweepWords, [&](const char* word) { return key.find(word) != std::string::npos; });
    const std::string name = is_sweep ? unit_in_name(column.header) : column.header;
    const int repeat = ++seen[key];
    signals.push_back(repeat == 1 ? name : fmt::format("{} #{}", name, repeat));
  }
  return signals;
}

}  // namespace

bool is_atf(const ByteSource& file) {
  // Zeros and high bytes belong to the encoding and its mark.
  std::string start = file.start(256);
  std::erase_if(start, [](unsigned char byte) { return byte == 0 || byte >= 0x80; });
  std::ranges::replace(start, '\r', '\n');
  std::string_view text = trimmed(start);
  const Cells first = fields_of(take_line(text));
  return !first.empty() && lower_case(first[0]) == "atf" &&
         (first.size() == 1 || parse_number(first[1]) || parse_number(first[1], ','));
}

std::unique_ptr<Recording> open_atf(SourceText source, std::optional<double> time_unit_s) {
  AtfHeader header = read_header(source);
  // The header gives way to empty lines, so that messages name the right ones.
  const auto header_lines =
      std::ranges::count(std::string_view(source.text).substr(0, header.bytes), '\n');
  source.text.replace(0, header.bytes, static_cast<std::size_t>(header_lines), '\n');
  NumberTable table = parse_number_table(source);
  const bool ends_in_a_line = !source.text.ends_with('\n');
  std::string().swap(source.text);
  if (!table.has_header())
    table.refuse(0, "the ATF header is damaged: no titles stand above this row");
  const std::size_t columns = table.columns.size();
  if (columns != header.columns ||
      (!header.signals.empty() && header.signals.size() + 1 != columns)) {
    throw InputError(
        fmt::format("{}: the ATF header is damaged: it tells of {} columns and {} signals, but the "
                    "table has {} columns",
                    table.name, header.columns, header.signals.size(), columns));
  }
  if (ends_in_a_line && std::isnan(table.columns.back().values.back()) &&
      !std::isnan(table.columns.back().values.front())) {
    table.refuse(table.lines.size() - 1, "the file is cut off in this row");
  }
  if (header.signals.empty()) header.signals = signals_from_titles(table);
  header.signals.insert(header.signals.begin(), "");
  std::unique_ptr<Recording> recording =
      recording_from_columns(std::move(table), header.signals, time_unit_s);
  recording->format = "ATF";
  recording->gap_free = header.gap_free;
  if (const double first_s = header.first_time_s.value_or(NAN); std::abs(first_s) < 1e9) {
    // To the nanosecond, so that the onset is at 0 again and not beside it.
    for (double& time_s : recording->times_s) time_s = std::round((time_s + first_s) * 1e9) / 1e9;
  }
  return recording;
}

}  // namespace photorig
