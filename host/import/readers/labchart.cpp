// Each block has a header of "Key=" rows, then rows of time, a value for each channel, and comments
// that start with "#". The time can be left out, and a date added.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "host/import/readers/text_exports.h"
#include "protocols/text/number_table.h"

namespace photorig {
namespace {

// Well above LabChart's 32.
constexpr std::size_t kMostChannels = 256;

struct Block {
  int line = 0;
  double interval_s = 0;
  double interval_unit_s = 1;
  std::vector<std::string> titles;
  std::vector<std::string> range_units;
  std::vector<std::string> converted_units;  // "*" where a channel has no conversion
  std::optional<std::size_t> date_column;
  std::vector<std::vector<double>> columns;
  std::vector<int> lines;

  std::size_t channels() const { return std::max(titles.size(), range_units.size()); }
  std::string unit(std::size_t channel) const {
    if (channel < converted_units.size() && !converted_units[channel].empty() &&
        converted_units[channel] != "*") {
      return converted_units[channel];
    }
    return channel < range_units.size() ? range_units[channel] : "";
  }
};

// "20.000 mV" gives both parts.
std::pair<std::string_view, std::string_view> amount_and_unit(std::string_view text) {
  const std::size_t end = std::min(text.find_first_not_of("0123456789.,+-eE*"), text.size());
  return {text.substr(0, end), trimmed(text.substr(end))};
}

void read_header_row(ExportText& text, const std::string& key, Block& block) {
  if (text.cells().size() > kMostChannels + 1)
    text.refuse(fmt::format("a block may have at most {} channels", kMostChannels));
  std::vector<std::string> values;
  for (std::size_t i = 1; i < text.cells().size(); ++i)
    values.emplace_back(text.cell(i).substr(0, 100));
  if (key == "interval=") {
    const auto [amount, unit] = amount_and_unit(text.cell(1));
    // A spreadsheet takes this cell for text, and leaves its decimal mark as it was.
    std::string plain(amount);
    std::ranges::replace(plain, ',', '.');
    block.interval_unit_s = text.seconds_in(unit);
    block.interval_s = parse_number(plain).value_or(0) * block.interval_unit_s;
  } else if (key == "channeltitle=") {
    block.titles = values;
  } else if (key == "unitname=") {
    block.converted_units = values;
  } else if (key == "range=") {
    for (std::string& range : values) range = std::string(amount_and_unit(range).second);
    block.range_units = values;
  }
}

// In seconds, or as hours, minutes and seconds.
double time_or_sample(ExportText& text, std::string_view cell) {
  double minutes = 0;
  for (std::size_t colon = 0; (colon = cell.find(':')) != cell.npos; cell.remove_prefix(colon + 1))
    minutes = 60 * minutes + text.sample(cell.substr(0, colon));
  const double last = text.sample(cell);
  return minutes == 0 ? last : 60 * minutes + last;
}

bool is_date(std::string_view cell) {
  return cell.size() >= 6 && cell.find_first_not_of("0123456789/.-") == cell.npos &&
         !parse_number(cell);
}

void read_row(ExportText& text, Block& block) {
  if (block.channels() == 0) {
    if (!text.number(text.cell(0))) return;
    text.refuse("no ChannelTitle= or Range= stands above this row");
  }
  Cells cells = text.cells();
  cells.erase(std::ranges::find_if(cells, [](auto cell) { return cell.starts_with('#'); }),
              cells.end());
  while (!cells.empty() && cells.back().empty()) cells.pop_back();
  if (cells.empty()) return;
  for (std::size_t i = 0; block.lines.empty() && i < std::min<std::size_t>(cells.size(), 2); ++i) {
    if (is_date(cells[i])) block.date_column = i;
  }
  if (block.date_column && *block.date_column < cells.size())
    cells.erase(cells.begin() + static_cast<std::ptrdiff_t>(*block.date_column));
  if (cells.size() > block.channels() + 1) {
    text.refuse(fmt::format("this row has {} values after its time, but the header has {} channels",
                            cells.size() - 1, block.channels()));
  }
  if (text.may_be_cut() && cells.size() < block.columns.size()) text.refuse("this row is short");
  while (block.columns.size() < cells.size()) {
    text.count_values(block.lines.size());
    block.columns.emplace_back(block.lines.size(), std::nan(""));
  }
  cells.resize(block.columns.size());
  for (std::size_t i = 0; i < cells.size(); ++i)
    block.columns[i].push_back(i == 0 ? time_or_sample(text, cells[i]) : text.sample(cells[i]));
  block.lines.push_back(text.line());
}

// The seconds in one unit of `times`, if they keep the header's interval. Only the whole span is
// compared, since times late in a long block are written with too few digits to rise in each row.
std::optional<double> unit_that_fits(const Block& block, std::span<const double> times) {
  const double span_s = block.interval_s * static_cast<double>(times.size() - 1);
  for (const double unit_s : {1.0, block.interval_unit_s}) {
    const double slack_s = block.interval_s / 2 + 1e-6 * std::abs(times.back()) * unit_s;
    if (std::abs((times.back() - times.front()) * unit_s - span_s) < slack_s) return unit_s;
  }
  return std::nullopt;
}

bool starts_as_time(const Block& block) {
  const std::span<const double> first = block.columns[0];
  for (std::size_t rows = 2; rows <= std::min<std::size_t>(first.size(), 16); ++rows) {
    if (!unit_that_fits(block, first.first(rows))) return false;
  }
  return true;
}

// A channel that was sampled more slowly has a value in every so many rows only.
void close_regular_gaps(ExportedTrace& trace) {
  const auto is_number = [](double value) { return !std::isnan(value); };
  std::vector<double>& values = trace.values;
  const auto first = std::ranges::find_if(values, is_number);
  if (first == values.end()) return values.clear();
  const auto second = std::find_if(first + 1, values.end(), is_number);
  const auto offset = static_cast<std::size_t>(first - values.begin());
  const auto stride = static_cast<std::size_t>(second - first);
  if (second == values.end() || stride == 1 || offset >= stride) return;
  for (std::size_t i = 0; i < values.size(); ++i) {
    if (is_number(values[i]) != (i % stride == offset)) return;
  }
  std::erase_if(values, [](double value) { return std::isnan(value); });
  trace.start_s += static_cast<double>(offset) * trace.interval_s;
  trace.interval_s *= static_cast<double>(stride);
}

void add_sweep(ExportText& text, const Block& block, bool timed, std::size_t from, std::size_t to) {
  ExportedTrace clock{.interval_s = block.interval_s};
  if (timed) {
    const auto times = std::span(block.columns[0]).subspan(from, to - from);
    if (const std::optional<double> unit_s = unit_that_fits(block, times)) {
      clock.start_s = times.front() * *unit_s;
    } else {
      text.set_times(clock, times, std::span(block.lines).subspan(from), 1);
      text.warn(
          fmt::format("the header's interval is {:g} s, but the rows lie {:g} s apart. The "
                      "rows' times are taken",
                      block.interval_s, clock.interval_s));
    }
  }
  for (std::size_t channel = 0; channel < block.channels(); ++channel) {
    ExportedTrace trace = clock;
    trace.name = block.titles[channel];
    trace.unit = block.unit(channel);
    if (const std::size_t column = channel + (timed ? 1 : 0); column < block.columns.size()) {
      const auto values = std::span(block.columns[column]).subspan(from, to - from);
      trace.values.assign(values.begin(), values.end());
    }
    close_regular_gaps(trace);
    if (trace.values.empty())
      text.warn(fmt::format("the channel {} has no value in some blocks", trace.name));
    text.add(std::move(trace));
  }
}

void add_block(ExportText& text, Block block) {
  if (block.columns.empty()) return;
  if (!(block.interval_s > 0)) text.refuse(block.line, "this block has no Interval= above 0");
  block.titles.resize(block.channels());
  number_repeats(block.titles);
  // The last channels of a row may be empty, so its width alone cannot tell whether it has a time.
  const std::vector<double>& first = block.columns[0];
  const bool timed = block.columns.size() != block.channels() || starts_as_time(block);
  std::size_t from = 0;
  for (std::size_t row = 1; row <= first.size(); ++row) {
    // Time that starts again is a new block, whose header someone has deleted.
    if (row < first.size() && !(timed && first[row] < first[row - 1] && first[row] == first[0]))
      continue;
    add_sweep(text, block, timed, from, row);
    from = row;
  }
}

}  // namespace

std::optional<char> labchart_separator(std::string_view head) {
  if (head.find("channeltitle=") == head.npos && head.find("exceldatetime=") == head.npos)
    return std::nullopt;
  return separator_of_row(
      head, [](const Cells& cells) { return cells.size() > 1 && cells[0] == "interval="; });
}

std::unique_ptr<Recording> read_labchart(ExportText& text) {
  Block block;
  while (text.next_row()) {
    if (!text.cell(0).ends_with('=')) {
      if (block.line != 0) read_row(text, block);
      continue;
    }
    if (text.separator() == ' ')
      text.refuse("the tabs of this LabChart export have become spaces. Export it again");
    const std::string key = lower_case(text.cell(0));
    if (!block.lines.empty() || key == "interval=") add_block(text, std::exchange(block, {}));
    if (block.line == 0) block.line = text.line();
    read_header_row(text, key, block);
  }
  if (block.lines.empty()) text.refuse("the file ends in a header, with no rows below it");
  add_block(text, std::move(block));
  return text.finish("LabChart");
}

}  // namespace photorig
