// Keys and numbers in the words that a person reads.
#pragma once

#include <optional>
#include <string>
#include <string_view>

namespace photorig::display {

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
// A number of a table in fmt's `format`, or a dash for what was not measured.
std::string or_dash(double value, std::string_view format);

}  // namespace photorig::display
