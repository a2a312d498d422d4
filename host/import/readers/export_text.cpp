#include "host/import/readers/export_text.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "host/import/units.h"
#include "protocols/errors.h"
#include "protocols/text/number_table.h"

namespace photorig {
namespace {

constexpr std::size_t kMaxLineBytes = std::size_t{4} << 20;
constexpr std::size_t kMaxCellsARow = 100'000;
// Keeps every sum and product of times finite.
constexpr double kLongestS = 1e12;

// A lone quote, as in a comment on a 3" filter, would join all the cells after it.
Cells split_despite_a_lone_quote(std::string_view line, char separator) {
  if (std::ranges::count(line, '"') % 2 == 0) return split_cells(line, separator);
  const std::size_t parting = line.find(separator, line.rfind('"'));
  Cells cells = split_cells(line.substr(0, parting), separator);
  if (parting == line.npos) return cells;
  const Cells more = split_cells(line.substr(parting + 1), separator);
  cells.insert(cells.end(), more.begin(), more.end());
  return cells;
}

// A spreadsheet takes a quote after a blank for a letter, and quotes it once more. If it expected
// commas, it does so with a whole line of tabs.
Cells cells_of(std::string_view line, char separator) {
  Cells cells = split_despite_a_lone_quote(line, separator);
  if (cells.size() == 1 && separator == '\t' && cells[0].find('\t') != line.npos)
    cells = split_despite_a_lone_quote(cells[0], separator);
  for (std::string_view& cell : cells) {
    while (cell.size() >= 2 && cell.starts_with('"') && cell.ends_with('"'))
      cell = trimmed(cell.substr(1, cell.size() - 2));
  }
  return cells;
}

// Not "#N/A" or "#DIV/0!", which stand for a value.
bool is_comment(std::string_view cell) {
  const bool is_error =
      cell == "#N/A" || cell == "#NV" || cell.ends_with('!') || cell.ends_with('?');
  return cell.starts_with('#') && !(is_error && cell.find(' ') == cell.npos);
}

bool could_mark_thousands(std::string_view number) {
  if (number.starts_with('-')) number.remove_prefix(1);
  const std::size_t comma = number.find(',');
  return comma >= 1 && comma <= 3 && number.size() == comma + 4 && number[0] != '0' &&
         number.find_first_of("eE") == number.npos;
}

}  // namespace

std::optional<char> separator_of_row(std::string_view head,
                                     const std::function<bool(const Cells&)>& is_wanted) {
  constexpr int kMostRows = 100;
  for (int rows = 0; rows < kMostRows && !head.empty();) {
    const std::string_view line = take_line(head);
    rows += line.empty() ? 0 : 1;
    for (const char separator : {'\t', ';', ',', '|', ' '}) {
      const Cells cells = cells_of(line, separator);
      if (!cells.empty() && is_wanted(cells)) return separator;
    }
  }
  return std::nullopt;
}

ColumnTitle::ColumnTitle(std::string_view title) {
  constexpr std::size_t kLongest = 100;
  const bool has_unit = title.ends_with(')') || title.ends_with(']');
  const std::size_t bracket = has_unit ? title.find_last_of("([") : title.npos;
  name = trimmed(title.substr(0, std::min(bracket, kLongest)));
  if (bracket != title.npos)
    unit = trimmed(title.substr(bracket + 1, std::min(title.size() - bracket - 2, kLongest)));
}

ExportText::ExportText(SourceText source, char separator, double unnamed_unit_s)
    : source_(std::move(source)),
      separator_(separator),
      unnamed_unit_s_(unnamed_unit_s),
      rest_(source_.text) {}

bool ExportText::next_row() {
  while (!rest_.empty()) {
    ++line_;
    const std::string_view line = take_line(rest_);
    if (line.size() > kMaxLineBytes) refuse("a line may hold at most 4 MiB");
    cells_ = cells_of(line, separator_);
    if (cells_.size() > kMaxCellsARow)
      refuse(fmt::format("a row may have at most {} cells", kMaxCellsARow));
    if (!cells_.empty() && !is_comment(cells_[0])) return true;
  }
  return false;
}

std::string_view ExportText::cell(std::size_t column) const {
  return column < cells_.size() ? cells_[column] : std::string_view();
}

std::optional<double> ExportText::number(std::string_view text) {
  const bool has_comma = text.find(',') != text.npos;
  const std::optional<double> value = parse_number(text, has_comma ? ',' : '.');
  if (!value) return std::nullopt;
  if (has_comma && comma_line_ == 0) comma_line_ = line_;
  if (has_comma && !could_mark_thousands(text)) comma_is_decimal_ = true;
  if (point_line_ == 0 && text.find('.') != text.npos) point_line_ = line_;
  if (point_line_ != 0 && comma_line_ != 0) {
    refuse(
        fmt::format("line {} has a decimal point and line {} a comma in a number. Save the file "
                    "with one decimal mark, and no marks for thousands",
                    point_line_, comma_line_));
  }
  return value;
}

double ExportText::sample(std::string_view text) {
  count_values(1);
  if (const std::optional<double> value = number(text)) return *value;
  const std::string word = lower_case(text.substr(0, 5));
  if (word.empty() || word == "nan" || word == "-nan") return std::nan("");
  refuse(fmt::format("\"{:.40}\" is not a number", text));
}

void ExportText::count_values(std::size_t count) {
  values_ += count;
  if (values_ <= kMaxHeldValues) return;
  refuse(fmt::format("an export may hold at most {} values. Export fewer channels, or less time",
                     kMaxHeldValues));
}

bool ExportText::add_row(RaggedColumns& columns) {
  bool added = false;
  for (std::size_t i = 0; i < columns.values.size() && columns.first + i < cells_.size(); ++i) {
    const std::string_view text = cells_[columns.first + i];
    if (text.empty()) continue;
    std::vector<double>& values = columns.values[i];
    if (values.size() < columns.lines.size()) {
      refuse(columns.lines[values.size()],
             fmt::format("column {} has no value here, but goes on below", columns.first + i + 1));
    }
    values.push_back(sample(text));
    added = true;
  }
  if (added) columns.lines.push_back(line_);
  return added;
}

void ExportText::set_times(ExportedTrace& trace, std::span<const double> times,
                           std::span<const int> lines, double seconds_each) const {
  if (times.size() < trace.values.size()) refuse(lines[times.size()], "this row has no time");
  if (times.empty()) return;
  if (const std::optional<std::size_t> row = first_uneven_time(times)) {
    refuse(lines[*row],
           "time must rise in equal steps, but does not here. A row may be missing, or the times "
           "were saved with too few digits");
  }
  trace.start_s = times.front() * seconds_each;
  trace.interval_s = mean_step(times) * seconds_each;
}

double ExportText::seconds_in(std::string_view unit) const {
  if (const std::optional<double> seconds = conversion_factor(unit, "s")) return *seconds;
  refuse(fmt::format("time should be in s, ms or us, not \"{:.40}\"", unit));
}

void ExportText::add(ExportedTrace trace) {
  if (trace.values.empty()) return;
  const bool has_interval = trace.values.size() == 1 || trace.interval_s >= 1e-9;
  if (!(std::abs(trace.start_s) < kLongestS && has_interval && trace.interval_s < kLongestS)) {
    refuse(fmt::format("a sweep cannot start at {:g} s and have a sample every {:g} s",
                       trace.start_s, trace.interval_s));
  }
  if (traces_.size() == kMaxHeldSweeps)
    refuse(fmt::format("an export may hold at most {} sweeps, over all channels", kMaxHeldSweeps));
  if (is_unit(trace.unit)) trace.unit = unit_in_name(fmt::format("value ({})", trace.unit));
  traces_.push_back(std::move(trace));
}

void ExportText::warn(std::string_view cause) {
  constexpr std::size_t kMostWarnings = 20;
  std::string warning = fmt::format("{}: {}", source_.name, cause);
  if (warnings_.size() < kMostWarnings && std::ranges::count(warnings_, warning) == 0)
    warnings_.push_back(std::move(warning));
}

std::unique_ptr<Recording> ExportText::finish(std::string format) {
  if (comma_line_ != 0 && !comma_is_decimal_ && separator_ != ';') {
    refuse(comma_line_,
           "a comma here could mark decimals or thousands. Save the file with decimal points");
  }
  if (may_be_cut()) {
    warnings_.push_back(fmt::format(
        "{}: the last line has no end. If the file was cut off, its last number may be wrong",
        source_.name));
  }
  std::unique_ptr<Recording> recording = recording_of_traces(source_.name, std::move(traces_));
  recording->format = std::move(format);
  recording->warnings = std::move(warnings_);
  return recording;
}

void ExportText::refuse(int line, std::string_view cause) const {
  throw InputError(fmt::format("{}:{}: {}{}", source_.name, line, cause,
                               line == line_ && may_be_cut() ? ". The file may be cut off" : ""));
}

}  // namespace photorig
