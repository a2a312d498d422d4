// Times, cells and events in the words that the window and the report use.
#pragma once

#include <string>

#include "host/results/cell_label.h"
#include "host/results/wording.h"
#include "host/session/format.h"

namespace photorig::gui {

using display::capitalised;
using display::cell_label;
using display::cell_title;
using display::measured_text;
using display::number_text;
using display::Quantity;
using display::quantity_of;
using display::title_of;

// "4:05", "1:04:05"
std::string clock_text(double seconds);
// "2026-01-31 12:00 UTC"
std::string date_text(const std::string& utc);
// "Pulse, cell 2"
std::string with_cell(const std::string& text, const std::string& cell);
// Empty for the devices' moves, which are too many to list.
std::string event_text(const Event& event);

}  // namespace photorig::gui
