// Keys, numbers and events in the words that the window and the report use.
#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "host/session/format.h"

namespace photorig::gui {

struct Quantity {
  std::string name;  // "ramp"
  std::string unit;  // "ms"; empty if the key has none

  std::string label() const;  // "Ramp (ms)"
};

// From a key that carries its unit, such as ramp_ms.
Quantity quantity_of(std::string_view key);

std::string capitalised(std::string text);
// With a capital, and spaces for underscores and hyphens.
std::string title_of(std::string_view key);
// Four significant digits; empty for NaN.
std::string number_text(double value);
// "436.2 ± 0.4": as many decimals as the error deserves.
std::string measured_text(double value, std::optional<double> se);
// "4:05", "1:04:05"
std::string clock_text(double seconds);
// "2026-01-31 12:00 UTC"
std::string date_text(const std::string& utc);
// "cell 2" or "cell B", from its name; empty if it has none.
std::string cell_label(const std::string& name);
// "Pulse, cell 2"
std::string with_cell(const std::string& text, const std::string& cell);
// Empty for the devices' moves, which are too many to list.
std::string event_text(const Event& event);

}  // namespace photorig::gui
