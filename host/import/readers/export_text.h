// The text that an acquisition program exported, row by row, however it was saved since.
#pragma once

#include <functional>
#include <optional>

#include "host/import/readers/traces.h"
#include "protocols/text/cells.h"

namespace photorig {

// That of the first row that is wanted, among a file's first lines in lower-case ASCII.
std::optional<char> separator_of_row(std::string_view head,
                                     const std::function<bool(const Cells&)>& is_wanted);

// "Time (ms)" and "Time[ms]" both give "Time" and "ms".
struct ColumnTitle {
  explicit ColumnTitle(std::string_view title);

  std::string name;
  std::string unit;
};

// Columns may end early, but have no holes.
struct RaggedColumns {
  std::size_t first = 0;  // the file's column that is the first of these
  std::vector<std::vector<double>> values;
  std::vector<int> lines;  // of each row
};

// Whatever refuses throws InputError, and names the line.
class ExportText {
 public:
  ExportText(SourceText source, char separator, double unnamed_unit_s);
  ExportText(const ExportText&) = delete;
  ExportText& operator=(const ExportText&) = delete;

  // Passes over empty rows and those that start with "#". False at the end.
  bool next_row();
  const Cells& cells() const { return cells_; }
  // Empty past the row's end.
  std::string_view cell(std::size_t column) const;
  int line() const { return line_; }
  // Of a column of time that names none.
  double unnamed_unit_s() const { return unnamed_unit_s_; }
  char separator() const { return separator_; }
  // Whether this is the last row, and no line end shows that it is whole.
  bool may_be_cut() const { return rest_.empty() && !source_.text.ends_with('\n'); }

  // With either decimal mark, so long as the file keeps to one.
  std::optional<double> number(std::string_view text);
  // NaN for an empty cell, or one that says so. Counts towards the limit.
  double sample(std::string_view text);
  void count_values(std::size_t count);
  // False if the row has nothing in these columns.
  bool add_row(RaggedColumns& columns);

  // Sets the trace's start and interval from a column of time, which must rise in equal steps.
  void set_times(ExportedTrace& trace, std::span<const double> times, std::span<const int> lines,
                 double seconds_each) const;
  double seconds_in(std::string_view unit) const;

  void add(ExportedTrace trace);
  void warn(std::string_view cause);
  std::unique_ptr<Recording> finish(std::string format);

  [[noreturn]] void refuse(std::string_view cause) const { refuse(line_, cause); }
  [[noreturn]] void refuse(int line, std::string_view cause) const;

 private:
  SourceText source_;
  char separator_;
  double unnamed_unit_s_;
  std::string_view rest_;
  Cells cells_;
  int line_ = 0;
  // The first line with each mark, or 0.
  int point_line_ = 0;
  int comma_line_ = 0;
  bool comma_is_decimal_ = false;
  std::size_t values_ = 0;
  std::vector<ExportedTrace> traces_;
  std::vector<std::string> warnings_;
};

}  // namespace photorig
