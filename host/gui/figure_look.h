// What can differ between two drawings of one figure.
#pragma once

#include <optional>
#include <string>

#include "host/gui/theme.h"

namespace photorig::gui {

struct FigureLook {
  const Theme* theme = &themes().front();
  std::optional<std::string> heading;  // in place of the cell's name and the changes
  bool legend = true;
  bool grid = true;
};

}  // namespace photorig::gui
