// A table of times and levels, each level held until the next row, brought onto the board's clock.
#pragma once

#include <cstdint>
#include <vector>

#include "protocols/settings/settings.h"
#include "protocols/text/number_table.h"

namespace photorig {

class WaveformFile {
 public:
  // From the keys `file`, `column`, `mean_level`, `output` and `uneven`. Throws InputError, which
  // names the line, for an empty cell, a gap or times that do not rise.
  explicit WaveformFile(const Settings& settings);

  // Levels, or nA, for each row.
  const std::vector<double>& values() const { return values_; }
  // Over time.
  double mean() const;
  // Throws InputError at the first value that is not from `least` to `most`. `bounds` says why.
  void check_range(double least, double most, std::string_view bounds) const;

  struct Timing {
    std::vector<std::int64_t> first_samples;  // of each row, and then of the end
    double worst_shift_s = 0;                 // of a row from its own time
  };
  // Throws InputError if a row would get no sample, or the whole is longer than a sweep can be.
  Timing at_rate(double rate_hz) const;
  // That of the rows, or the shortest where they are uneven.
  double step_s() const { return step_s_; }

 private:
  void read_times();
  void find_step();
  std::size_t value_column() const;
  void scale_to(double mean_level);

  const Settings& settings_;
  NumberTable table_;
  std::size_t time_column_ = 0;
  std::vector<double> times_s_;  // from 0, and then the end
  std::vector<double> values_;
  double step_s_ = 0;
};

}  // namespace photorig
