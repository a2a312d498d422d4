// An animal's age, from the ways in which people write it.
#pragma once

#include <optional>
#include <string>
#include <string_view>

namespace photorig {

struct Age {
  std::string iso;  // "P21D"; "P2W/P3W" for a range, and "P3D/" for one with no upper end
  bool from_fertilisation = false;
};

// None unless all of the text is understood. "P21" is a day after birth only in rodents: in flies
// it would be a stage of the pupa.
std::optional<Age> parse_age(std::string_view text, bool is_rodent);

}  // namespace photorig
