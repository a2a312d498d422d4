// Numbers on the command line.
#pragma once

#include <string>

#include "host/cli/command.h"

namespace photorig {

// Throws InputError unless it is a finite number.
double number_given(const Arguments& arguments, const char* name);

// "-0.3" for "-.3", which the parser would take for an option. Any other word stays as it is.
std::string with_leading_zero(const std::string& word);

}  // namespace photorig
