// Which of a table's columns are repeats of one response, and may be averaged.
#pragma once

#include "host/import/heading.h"
#include "host/import/recording.h"
#include "host/import/table_shape.h"

namespace photorig {

// A column, or a long table's rows of one sweep in a column.
struct TableSweep {
  TableSweep(const NumberTable& table, std::size_t place, std::vector<double> samples);

  // One that stands elsewhere than in the header, if that has none.
  void adopt_unit(const std::string& other);

  std::size_t column;
  std::string title;
  Heading heading;
  std::string unit;
  std::string condition;  // as "eye left", from a long table's labels
  bool is_repeat;         // it is called a sweep, trial or the like
  std::vector<double> values;
};

struct TableChannel {
  std::string name;
  std::vector<TableSweep> sweeps;
};

bool is_word_for_sweep(std::string_view word);
// Whether it is called sd, sem or the like.
bool names_spread(const NumberColumn& column);

// Removes the means and errors that were worked out from the others, with a warning.
void leave_out_summaries(LabelledTable& read, std::vector<TableSweep>& sweeps);

// The response comes first. Throws InputError where it is not clear whether columns are sweeps or
// channels, unless the options settle it.
std::vector<TableChannel> sort_into_channels(LabelledTable& read, std::vector<TableSweep> sweeps,
                                             const ReadingOptions& options);

}  // namespace photorig
