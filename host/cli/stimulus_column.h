// The light that a recording from elsewhere holds beside its sweeps.
#pragma once

#include "host/cli/command.h"
#include "protocols/text/number_table.h"

namespace photorig {

// Adds the column `stimulus` to the sweeps of FILE: the mean of the channel that --stimulus names,
// or else a plain table's column of light, if it has one. Throws InputError.
void add_stimulus_column(NumberTable& sweeps, const Arguments& arguments);

}  // namespace photorig
