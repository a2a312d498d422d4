// The menu of the oscilloscope's filters.
#pragma once

#include "host/gui/display_filters.h"
#include "host/gui/widgets.h"

namespace photorig::gui {

// All are off at first.
QPushButton* filter_button(const std::function<void(const DisplayFilters&)>& on_choice);

}  // namespace photorig::gui
