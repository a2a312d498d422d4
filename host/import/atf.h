// Axon Text Files: two lines of counts, records, a row of titles, and a table.
#pragma once

#include "host/import/recording.h"

namespace photorig {

bool is_atf(const ByteSource& file);
// Throws InputError.
std::unique_ptr<Recording> open_atf(SourceText source, std::optional<double> time_unit_s = {});

}  // namespace photorig
