// A figure as bytes, so that a command without Qt can have the window's program draw it.
#pragma once

#include <string>

#include "host/results/figure.h"

namespace photorig::display {

// Only for the programs of one release: nothing is stored so.
std::string packed(const Figure& figure);
// Throws if these are not such bytes.
Figure unpacked_figure(const std::string& bytes);

}  // namespace photorig::display
