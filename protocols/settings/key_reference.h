// The reference of keys in Markdown, made from the fields that check them.
#pragma once

#include <span>
#include <string>
#include <vector>

#include "protocols/settings/settings.h"

namespace photorig {

struct KeySection {
  std::string heading;
  std::string opening;
  Fields fields;
};

// One row for each key: its values, its default and its meaning.
std::string key_table(std::span<const Field> fields);

// One section for each TOML table, whose keys lose the table's name.
std::vector<KeySection> sections_by_table(std::span<const Field> fields);

// A key that is described alike in at least `fewest` sections stands once, under `shared_heading`,
// and those sections only name it.
std::string key_sections(std::span<const KeySection> sections, std::size_t fewest,
                         const std::string& shared_heading);

}  // namespace photorig
