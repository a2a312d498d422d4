// Diagnosys Espion lays its tables side by side, or one below another. The Data Table has an index
// of steps, channels and results, and beside it the traces: for each step a column of time, and for
// each result the instrument's average, followed by its trials if they were exported.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "host/import/readers/text_exports.h"
#include "protocols/text/number_table.h"

namespace photorig {
namespace {

// A result's columns, counted from the first of time.
struct ResultColumns {
  std::size_t time;
  double seconds_each;
  std::size_t step;  // by its place in the file
  std::size_t chan;
  std::optional<std::size_t> average;
  std::vector<std::size_t> trials;
};

struct IndexRow {
  std::string step;
  std::string chan;
  std::string result;
  std::string column;
};

bool is_word(std::string_view text, std::string_view word) {
  return text.size() == word.size() && lower_case(text) == word;
}

// As in "Time (ms)". The Summary Table has a bare "Result" too.
bool is_titled(std::string_view cell, std::string_view word) {
  const ColumnTitle title(cell);
  return is_word(title.name, word) && !title.unit.empty();
}

class EspionReader {
 public:
  explicit EspionReader(ExportText& text) : text_(text) {}

  std::unique_ptr<Recording> read() {
    while (text_.next_row()) {
      if (is_word(text_.cell(0), "data table") && text_.cells().size() >= 5) read_extent();
      if (results_.empty()) {
        find_titles();
      } else if (!ended_) {
        // Where tables lie one below another, the next one's title ends this one.
        ended_ =
            text_.cells().size() == 1 && index_column_ == 0 && text_.cell(0).ends_with("Table");
        if (!ended_) read_row();
      }
    }
    if (results_.empty()) {
      text_.refuse(
          "this Espion export has no Time (ms) with a Result or Trial beside it. Export it again "
          "with the Data Table");
    }
    if (static_cast<double>(columns_.lines.size()) < promised_rows_) {
      text_.warn(
          fmt::format("the Contents Table tells of {:g} rows of data, but there are {}. The "
                      "file may be cut off",
                      promised_rows_, columns_.lines.size()));
    }
    for (std::size_t i = 0; i < results_.size(); ++i) add_result(i);
    return text_.finish("Espion");
  }

 private:
  void read_extent() {
    const std::optional<double> top = parse_number(text_.cell(2));
    const std::optional<double> bottom = parse_number(text_.cell(4));
    if (top && bottom) promised_rows_ = *bottom - *top + 1;
  }

  // Columns are found by their titles, since the index counts trials that were never exported.
  void find_titles() {
    const Cells& cells = text_.cells();
    for (std::size_t i = 0; i + 2 < cells.size(); ++i) {
      if (is_word(cells[i], "step") && is_word(cells[i + 1], "column") &&
          is_word(cells[i + 2], "chan")) {
        index_column_ = i;
        index_has_results_ = is_word(text_.cell(i + 3), "result");
      }
    }
    for (std::size_t i = 0; i + 1 < cells.size(); ++i) {
      if (is_titled(cells[i], "time") &&
          (is_titled(cells[i + 1], "result") || is_titled(cells[i + 1], "trial"))) {
        return read_titles(i);
      }
    }
    above_ = cells;
  }

  void read_titles(std::size_t first) {
    columns_.first = first;
    ResultColumns next{};
    for (std::size_t i = 0; first + i < text_.cells().size(); ++i) {
      const ColumnTitle title(text_.cell(first + i));
      const bool is_trial = is_word(title.name, "trial");
      if (is_word(title.name, "time")) {
        next = {.time = i, .seconds_each = text_.seconds_in(title.unit), .step = next.step + 1};
      } else if (is_trial || is_word(title.name, "result")) {
        if (!is_trial || next.chan == 0 || starts_a_channel(first + i)) {
          ++next.chan;
          results_.push_back(next);
        }
        if (is_trial) results_.back().trials.push_back(i);
        if (!is_trial) results_.back().average = i;
      } else if (!title.name.empty() && first + i + 1 == text_.cells().size()) {
        text_.warn(fmt::format("the last column, \"{}\", is no Result or Trial, and is left out",
                               title.name));
        break;
      } else if (!title.name.empty()) {
        text_.refuse(fmt::format("the column \"{}\" is no Time, Result or Trial", title.name));
      }
      units_.push_back(title.unit);
    }
    columns_.values.resize(units_.size());
  }

  // Without results, only "Chan 2" in the row above parts one channel's trials from the next's.
  bool starts_a_channel(std::size_t column) const {
    return !results_.back().average && column < above_.size() &&
           above_[column].starts_with("Chan") && above_[column] != above_[column - 1];
  }

  void read_row() {
    text_.add_row(columns_);
    if (!index_column_ || index_.size() > results_.size()) return;
    const auto entry = [&](std::size_t i) {
      const std::optional<double> number = parse_number(text_.cell(*index_column_ + i));
      return number ? fmt::format("{:g}", *number) : std::string();
    };
    if (entry(0).empty()) return;
    index_.push_back({entry(0), entry(2), index_has_results_ ? entry(3) : "1", entry(4)});
  }

  // A step or a channel that was left out of the export keeps its number in the index.
  IndexRow names_of(std::size_t number) {
    if (index_.size() == results_.size()) return index_[number];
    const ResultColumns& result = results_[number];
    const std::string column = std::to_string(columns_.first + result.average.value_or(0) + 1);
    if (number < index_.size() && index_[number].column == column) return index_[number];
    if (index_column_) {
      text_.warn(
          "the Data Table's index does not match its columns, so steps and channels are counted as "
          "they come");
    }
    return {std::to_string(result.step), std::to_string(result.chan), "1"};
  }

  // The instrument may have rejected trials that it exported all the same.
  bool average_is_of_trials(const ResultColumns& result) const {
    const std::vector<double>& average = columns_.values[*result.average];
    double largest = 0;
    double furthest = 0;
    for (std::size_t row = 0; row < average.size(); ++row) {
      double sum = 0;
      for (const std::size_t trial : result.trials) {
        if (row >= columns_.values[trial].size()) return true;
        sum += columns_.values[trial][row];
      }
      largest = std::max(largest, std::abs(average[row]));
      furthest = std::max(furthest,
                          std::abs(sum / static_cast<double>(result.trials.size()) - average[row]));
    }
    return furthest <= largest / 100;
  }

  void add_result(std::size_t number) {
    ResultColumns& result = results_[number];
    const IndexRow names = names_of(number);
    ExportedTrace pattern{.part = "step " + names.step, .name = "chan " + names.chan};
    if (names.result != "1") pattern.name += " result " + names.result;
    if (const int repeat = ++seen_[pattern.part + pattern.name]; repeat > 1)
      pattern.name += fmt::format(" #{}", repeat);
    std::erase_if(result.trials, [&](std::size_t i) { return columns_.values[i].empty(); });
    if (result.trials.empty() && result.average) {
      result.trials = {*result.average};
      pattern.warning = "only Espion's own average was exported, so n is 1. Export the trials too";
    } else if (result.average && !average_is_of_trials(result)) {
      pattern.warning =
          "the mean of the trials is not Espion's own result, which may leave out rejected trials. "
          "--skip leaves them out here";
    }
    const std::vector<double>& times = columns_.values[result.time];
    text_.set_times(pattern, times, columns_.lines, result.seconds_each);
    for (const std::size_t column : result.trials) {
      ExportedTrace trace = pattern;
      trace.unit = units_[column];
      trace.values = std::move(columns_.values[column]);
      if (trace.values.size() > times.size())
        text_.refuse(columns_.lines[times.size()], "this row has no time");
      text_.add(std::move(trace));
    }
  }

  ExportText& text_;
  Cells above_;
  std::optional<std::size_t> index_column_;
  bool index_has_results_ = false;
  std::vector<IndexRow> index_;
  std::vector<ResultColumns> results_;
  RaggedColumns columns_;
  std::vector<std::string> units_;
  std::map<std::string, int> seen_;
  double promised_rows_ = 0;
  bool ended_ = false;
};

}  // namespace

std::optional<char> espion_separator(std::string_view head) {
  return separator_of_row(head, [](const Cells& cells) {
    return (cells.size() > 1 && cells[0] == "contents table") ||
           (cells.size() > 2 && cells[0] == "table" && cells[1] == "left" && cells[2] == "top") ||
           (std::ranges::count(cells, "time (ms)") > 0 &&
            std::ranges::count(cells, "result (nv)") > 0);
  });
}

std::unique_ptr<Recording> read_espion(ExportText& text) {
  if (text.separator() == ' ' && text.next_row())
    text.refuse("the tabs of this Espion export have become spaces. Export it again");
  return EspionReader(text).read();
}

}  // namespace photorig
