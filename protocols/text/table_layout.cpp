#include "protocols/text/table_layout.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <span>
#include <utility>

#include "protocols/errors.h"
#include "protocols/text/number_table.h"

namespace photorig {
namespace {

using Headers = std::vector<std::string>;

constexpr std::size_t kLinesToSniff = 200;
constexpr std::size_t kMaxLineBytes = std::size_t{4} << 20;
constexpr std::size_t kMaxRows = 20'000'000;
constexpr std::string_view kDigits = "0123456789";

bool is_one_of(std::string_view word, std::initializer_list<std::string_view> any) {
  return std::ranges::find(any, word) != any.end();
}

bool has_digit(std::string_view text) { return text.find_first_of(kDigits) != text.npos; }

std::string key_of(std::string_view cell) {
  return NumberColumn{.header = std::string(cell)}.key();
}

// A spreadsheet's error values begin with "#" too.
bool is_comment(std::string_view line) {
  constexpr std::array kErrors = {"#DIV/0!", "#N/A",  "#NAME?", "#NULL!",
                                  "#NUM!",   "#REF!", "#VALUE!"};
  return line.starts_with('#') &&
         std::ranges::none_of(kErrors, [&](const char* error) { return line.starts_with(error); });
}

// Lines that hold something: not blank, not a comment, not separators alone.
std::vector<TextLine> filled_lines(const SourceText& source) {
  std::string_view text = source.text;
  std::vector<TextLine> lines;
  for (int number = 1; !text.empty(); ++number) {
    const std::string_view line = take_line(text);
    if (trimmed(line).find_first_not_of(",;|\t \"") == std::string_view::npos) continue;
    if (is_comment(trimmed(line))) continue;
    if (line.size() > kMaxLineBytes || lines.size() == kMaxRows) {
      throw InputError(fmt::format("{}:{}: a table may have {} rows of at most {} MiB each",
                                   source.name, number, kMaxRows, kMaxLineBytes >> 20));
    }
    lines.push_back({number, line});
  }
  return lines;
}

// The comma in "340, 0.31" separates, and is no decimal mark.
bool is_number(std::string_view cell) {
  return cell_number(cell, '.') || (!cell.ends_with(',') && cell_number(cell, ','));
}

std::size_t count_numbers(const Cells& cells) {
  return static_cast<std::size_t>(std::ranges::count_if(cells, is_number));
}

// The separator that leaves the most of the file's last lines as numbers. Earlier ones win ties,
// since "1,5;2,5" and "1,5 2,5" also fall apart at their commas.
char find_separator(std::span<const TextLine> lines) {
  lines = lines.last(std::min(lines.size(), kLinesToSniff));
  char best = ',';
  double best_score = 0;
  for (const char separator : {'\t', ';', '|', ' ', ','}) {
    double score = 0;
    for (const TextLine& line : lines) {
      const Cells cells = split_cells(line.text, separator);
      const auto filled = std::ranges::count_if(cells, [](auto cell) { return !cell.empty(); });
      const std::size_t numbers = count_numbers(cells);
      if (numbers >= 2) score += static_cast<double>(numbers) / static_cast<double>(filled);
    }
    if (score > best_score) {
      best = separator;
      best_score = score;
    }
  }
  return best;
}

// Rows of data have two numbers or more, and no more text than numbers.
bool is_data(const Cells& cells) {
  const std::size_t numbers = count_numbers(cells);
  const auto missing = static_cast<std::size_t>(std::ranges::count_if(cells, is_missing));
  return numbers >= 2 && numbers * 2 >= cells.size() - missing;
}

// Whether it is what people call a column of times or wavelengths.
bool names_axis(std::string_view cell) {
  if (cell.size() > 60 || has_digit(cell)) return false;
  const std::string key = key_of(cell);
  const std::string_view word = std::string_view(key).substr(0, key.find_first_of("_,"));
  return word.starts_with("wavelength") || word.starts_with("wellenl") ||
         is_one_of(word, {"t", "time", "times", "timems", "zeit", "temps", "tiempo", "tempo", "ms",
                          "msec", "sec", "seconds", "wl", "nm", "wave", "lambda", "\xCE\xBB"});
}

// "(ms)", "mV", "W/m2/nm" or "-"
bool looks_like_unit(std::string_view cell) {
  return cell.find_first_of("([") == 0 ||
         (cell.find('/') != cell.npos && cell.find_first_of(kDigits) != 0 &&
          cell.find_first_of("([") == cell.npos && !names_axis(cell)) ||
         is_one_of(
             lower_case(cell),
             {"",          "-",  "s",  "sec", "ms", "msec",   "us",   "\xC2\xB5s", "\xCE\xBCs",
              "seconds",   "nm", "hz", "deg", "v",  "volts",  "mv",   "uv",        "\xC2\xB5v",
              "\xCE\xBCv", "nv", "na", "pa",  "%",  "counts", "a.u.", "log",       "log units"});
}

// Adds a row of units to the names above it, unless they end in them already.
void add_units(Headers& headers, const Headers& units) {
  for (std::size_t i = 0; i < std::min(headers.size(), units.size()); ++i) {
    const std::string unit = key_of(units[i]);
    if (unit.empty() || key_of(headers[i]).ends_with("_" + unit)) continue;
    headers[i] += units[i].find_first_of("([") == 0 ? " " + units[i] : " (" + units[i] + ")";
  }
}

// Between spaces, "Wavelength (nm)" and "Sweep 1" fall into two cells each. They are joined again
// in the first way that gives each of `width` columns a name.
Headers spaced_headers(std::string_view line, std::size_t width) {
  const auto joined = [&](auto belongs_to_last) {
    Headers headers;
    const char* last_end = nullptr;
    bool open = false;
    for (const std::string_view cell : split_cells(line, ' ')) {
      const bool is_close = last_end != nullptr && cell.data() == last_end + 1 && *last_end == ' ';
      if (!headers.empty() &&
          (open || cell.find_first_of("([") == 0 || belongs_to_last(cell, is_close))) {
        headers.back() += fmt::format(" {}", cell);
      } else {
        headers.emplace_back(cell);
      }
      const std::size_t bracket = cell.find_last_of("([])");
      if (bracket != cell.npos) open = cell[bracket] == '(' || cell[bracket] == '[';
      last_end = cell.data() + cell.size();
    }
    return headers;
  };
  Headers plain = joined([](std::string_view, bool) { return false; });
  if (plain.size() <= width) return plain;
  Headers other = joined([](std::string_view, bool is_close) { return is_close; });
  if (other.size() != width) {
    other = joined(
        [](std::string_view cell, bool) { return is_number(cell) || looks_like_unit(cell); });
  }
  return other.size() == width ? other : plain;
}

Headers header_cells(std::string_view line, char separator, std::size_t width) {
  // MATLAB's mark of a comment.
  if (line.starts_with("% ")) line.remove_prefix(2);
  if (separator == ' ') return spaced_headers(line, width);
  const Cells cells = split_cells(line, separator);
  return {cells.begin(), cells.end()};
}

// "# time_ms a b" is a header, and "# time in ms" a remark.
Headers comment_cells(std::string_view comment, char separator, std::size_t width) {
  comment.remove_prefix(std::min(comment.find_first_not_of('#'), comment.size()));
  const auto is_prose = [](const std::string& cell) {
    return cell.ends_with(':') ||
           is_one_of(lower_case(cell), {"in", "of", "and", "vs", "vs.", "is", "the", "for", "from",
                                        "then", "=", "against"});
  };
  // Its writer need not have used the table's separator.
  for (const char each : {separator == ' ' ? ',' : separator, ',', '\t', ';', ' '}) {
    for (const std::string_view text : {trimmed(comment), comment}) {
      Headers headers = header_cells(text, each, width);
      if (headers.size() == width && std::ranges::none_of(headers, is_prose)) return headers;
    }
  }
  return {};
}

class LayoutSearch {
 public:
  explicit LayoutSearch(const SourceText& source)
      : source_(source), lines_(filled_lines(source)), separator_(find_separator(lines_)) {}

  TableLayout find(TextAroundTable surroundings) && {
    TableLayout layout{.separator = separator_};
    const std::size_t first = first_row();
    if (surroundings == TextAroundTable::kCommentAndFooter) {
      const std::size_t end = footer_start(first);
      if (end < lines_.size()) layout.footer = lines_[end];
      lines_.resize(end);
    }
    const std::size_t usual_width = width(first, std::min(first + kLinesToSniff, lines_.size()));
    layout.headers = headers_above(first, usual_width);
    if (surroundings == TextAroundTable::kCommentAndFooter &&
        std::ranges::none_of(layout.headers, names_axis)) {
      Headers headers = headers_in_comments(first, usual_width);
      layout.header_is_comment =
          !headers.empty() && (layout.headers.size() != usual_width || separator_ == ' ');
      if (layout.header_is_comment) layout.headers = std::move(headers);
    }
    if (layout.headers.size() < 2) {  // a title, or nothing
      layout.headers.assign(width(first, lines_.size()), "");
    } else if (layout.headers.size() + 1 == usual_width && has_row_names(first)) {
      layout.headers.insert(layout.headers.begin(), "");
    }
    lines_.erase(lines_.begin(), lines_.begin() + static_cast<std::ptrdiff_t>(first));
    layout.rows = std::move(lines_);
    return layout;
  }

 private:
  Cells cells_of(std::size_t i) const {
    return i < lines_.size() ? split_cells(lines_[i].text, separator_) : Cells();
  }

  std::size_t width(std::size_t from, std::size_t to) const {
    std::size_t most = 0;
    for (std::size_t i = from; i < to; ++i) most = std::max(most, cells_of(i).size());
    return most;
  }

  // "Time (ms),0.01,0.1" is a header, though mostly numbers. Row numbers may come before the time.
  bool starts_with_axis(std::size_t i) const {
    const Cells cells = cells_of(i);
    for (const char* unit : {"_ms", "(ms)", "[ms]", "(s)", "[s]"}) {
      if (cells.size() > 2 && cells[0].ends_with(unit) && !has_digit(cells[0]) &&
          (i == 0 || !is_plain_header(i - 1)) && !cells_of(i + 1).empty() &&
          is_number(cells_of(i + 1)[0]))
        return true;
    }
    const std::size_t at =
        cells.size() > 1 && !is_number(cells[0]) && !names_axis(cells[0]) ? 1 : 0;
    if (cells.empty() || !names_axis(cells[at])) return false;
    const Cells next = cells_of(i + 1);
    return at >= next.size() || next[at] != cells[at];
  }

  bool is_plain_header(std::size_t i) const {
    const Cells cells = cells_of(i);
    return cells.size() > 1 && count_numbers(cells) == 0 && std::ranges::any_of(cells, names_axis);
  }

  // A long table's row may hold more labels than numbers.
  bool is_row(std::size_t i) const {
    const Cells cells = cells_of(i);
    if (count_numbers(cells) < 2 || starts_with_axis(i)) return false;
    return is_data(cells) ||
           (i > 0 && is_plain_header(i - 1) && cells_of(i - 1).size() == cells.size());
  }

  // Settings such as "Gain,10,10" look like rows, until a header follows them.
  std::size_t past_settings(std::size_t first) const {
    if (first > 0 && is_plain_header(first - 1)) return first;
    for (std::size_t i = first; i < std::min(first + kLinesToSniff, lines_.size()); ++i) {
      const Cells cells = cells_of(i);
      if (cells.empty() || is_number(cells[0])) break;
      if (!is_plain_header(i)) continue;
      for (const std::size_t row : {i + 1, i + 2}) {
        if (is_row(row)) return row;
      }
    }
    return first;
  }

  std::size_t first_row() const {
    std::size_t first = 0;
    while (first < lines_.size() && !is_row(first)) ++first;
    if (lines_.empty()) throw InputError(fmt::format("{}: the file holds no table", source_.name));
    if (first == lines_.size()) {
      throw InputError(fmt::format("{}:{}: found no row with two numbers or more. The last is {:?}",
                                   source_.name, lines_.back().number,
                                   lines_.back().text.substr(0, 60)));
    }
    first = past_settings(first);
    // Rows just above that have gaps or typing errors are still data, and must not pass for a
    // title.
    for (; first > 0; --first) {
      const Cells cells = cells_of(first - 1);
      const bool has_data =
          count_numbers(cells) > 0 || (!cells.empty() && cells[0].starts_with('#'));
      if (!has_data || starts_with_axis(first - 1) || (cells.size() < 2 && first < 2)) break;
    }
    return first;
  }

  // Last lines that begin with a word where the rows begin with a number. A mistyped number has a
  // digit in it, and is left to be refused.
  std::size_t footer_start(std::size_t first) const {
    const auto is_footer = [&](std::size_t i) {
      const Cells cells = cells_of(i);
      if (cells.empty() || is_missing(cells[0]) || cells[0].starts_with('#')) return false;
      if (is_one_of(lower_case(cells[0]), {"inf", "-inf", "+inf", "infinity"})) return false;
      return !has_digit(cells[0]) ||
             (cells[0].find_first_of(kDigits) > 2 && count_numbers(cells) == 0);
    };
    std::size_t end = lines_.size();
    while (end > first && is_footer(end - 1)) --end;
    const Cells last = end > first ? cells_of(end - 1) : Cells();
    // Many such lines are rather rows with labels, under one row of times or wavelengths.
    return end > first + 1 && !last.empty() && is_number(last[0]) ? end : lines_.size();
  }

  Headers headers_above(std::size_t first, std::size_t width) const {
    if (first == 0) return {};
    Headers headers = header_cells(lines_[first - 1].text, separator_, width);
    if (first < 2 || !std::ranges::all_of(headers, looks_like_unit)) return headers;
    // A row of units may stand under the names.
    Headers names = header_cells(lines_[first - 2].text, separator_, width);
    if (names.size() < std::max<std::size_t>(headers.size(), 2)) return headers;
    add_units(names, headers);
    return names;
  }

  Headers headers_in_comments(std::size_t first, std::size_t width) const {
    const char* from = first == 0 ? source_.text.data() : lines_[first - 1].text.data();
    Headers headers;
    for (std::string_view above(from, lines_[first].text.data()); !above.empty();) {
      const std::string_view line = trimmed(take_line(above));
      if (!is_comment(line) || line.size() > kMaxLineBytes) continue;
      Headers cells = comment_cells(line, separator_, width);
      if (!headers.empty() && std::ranges::all_of(cells, looks_like_unit)) {
        add_units(headers, cells);
      } else if (std::ranges::any_of(cells, names_axis)) {
        headers = std::move(cells);
      }
    }
    return headers;
  }

  // R's write.table() quotes them, and gives them no header.
  bool has_row_names(std::size_t first) const {
    return std::ranges::all_of(std::span(lines_).subspan(first), [](const TextLine& line) {
      return line.text.starts_with('"') && !trimmed(line.text).ends_with('"');
    });
  }

  const SourceText& source_;
  std::vector<TextLine> lines_;
  char separator_;
};

}  // namespace

std::optional<double> cell_number(std::string_view cell, char decimal_mark) {
  if (cell.ends_with('%')) cell = trimmed(cell.substr(0, cell.size() - 1));
  return parse_number(cell, decimal_mark);
}

bool is_missing(std::string_view cell) {
  return cell.size() <= 4 &&
         is_one_of(lower_case(cell), {"", "na", "n/a", "#n/a", "nan", "-nan", "<na>", "null",
                                      "none", "-", "--", "\xE2\x80\x93", "\xE2\x80\x94"});
}

TableLayout find_layout(const SourceText& source, TextAroundTable surroundings) {
  return LayoutSearch(source).find(surroundings);
}

}  // namespace photorig
