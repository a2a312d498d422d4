// A cell's name as it stands in a sentence or a legend.
#pragma once

#include <string>

#include "host/results/wording.h"

namespace photorig::display {

// "cell 2" or "cell B", from its name; empty if it has none.
inline std::string cell_label(const std::string& name) {
  return name.empty() || capitalised(name).starts_with("Cell") ? name : "cell " + name;
}

// The same, as a heading.
inline std::string cell_title(const std::string& name) {
  return name.empty() ? "Cell" : capitalised(cell_label(name));
}

}  // namespace photorig::display
