// The column of time in a table of sweeps, and its unit.
#pragma once

#include "host/import/recording.h"
#include "host/import/table_shape.h"

namespace photorig {

bool names_time(const NumberColumn& column);
bool rises(std::span<const double> values);
// 0 unless the steps are equal, but for the rounding of the written times.
double even_step(std::span<const double> times);

// The likeliest of those that are called time, or have a unit of time.
std::optional<std::size_t> find_time_column(const NumberTable& table);

// These throw InputError.
// That, or the one that the user named, or else the first that does not number the rows.
std::size_t time_column(const LabelledTable& read, const ReadingOptions& options);
// What the column's values are divided by to be in seconds.
double time_units_a_second(LabelledTable& read, std::size_t column,
                           std::optional<double> given_unit_s);

}  // namespace photorig
