// The flags that only some kinds of fit take.
#pragma once

#include "host/cli/command.h"
#include "host/methods/fit.h"

namespace photorig {

// Lists the kinds under the command's help, and gives it the flags of all.
void add_fit_options(Command& command);
// Throws InputError at a flag that this kind does not take.
FitOptions options_for(const FitKind& kind, const Arguments& arguments);

}  // namespace photorig
