// A recording in a table: a column of time, and sweeps beside it or one under another.
#pragma once

#include <string>
#include <vector>

#include "host/import/recording.h"
#include "protocols/text/labelled_table.h"

namespace photorig {

// Both throw InputError.
std::unique_ptr<Recording> recording_from_table(LabelledTable read, const ReadingOptions& options);
// Time comes first. Columns with the same one of `channel_names` are that channel's sweeps.
std::unique_ptr<Recording> recording_from_columns(NumberTable table,
                                                  const std::vector<std::string>& channel_names,
                                                  std::optional<double> time_unit_s);

}  // namespace photorig
