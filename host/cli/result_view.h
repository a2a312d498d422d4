// The daemon's results as text for a person.
#pragma once

#include <string>

#include "protocols/control/messages.h"

namespace photorig {

// What one sweep has added to a running result, and the header of such lines.
std::string reading_lines(const message::Experiment& result);
std::string reading_header(const message::Experiment& result);

// A finished experiment's table, and a plot of it if wanted.
std::string result_text(const message::Experiment& results, bool with_plot);

}  // namespace photorig
