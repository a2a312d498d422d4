// What a column's header says: a name, a unit, and whether the values are logarithms.
#pragma once

#include <initializer_list>

#include "host/import/units.h"

namespace photorig {

// The "s" of "cone_s" is a unit only to a reader that looks for a time.
enum class Sought : std::uint8_t { kTime, kLength, kResponse, kLight };

struct Heading {
  // The unit may stand in brackets, after "/" or at the end, in any of the forms that NumPy, R,
  // pandas and MATLAB give to such names.
  Heading(std::string_view header, Sought sought);

  bool has(std::initializer_list<std::string_view> any) const;
  bool has_stem(std::initializer_list<std::string_view> any) const;
  bool has_number() const;
  // The words without the numbers: "trial" for "Trial 2 (nV)".
  std::vector<std::string> names() const;

  std::vector<std::string> words;  // of all but the unit, in lower case
  std::optional<Unit> unit;        // if it is wholly understood, and of the kind sought
  std::string written_unit;        // that, or else what stands in brackets at the end
  // The name qualifies the unit in a way that is not understood, as "x1000" or "per band" may.
  bool is_qualified = false;
  // For light: a value stands for this to its power. NaN if a "log" may be part of a label.
  std::optional<double> log_base;
};

}  // namespace photorig
