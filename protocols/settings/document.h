// A TOML file, flattened to dotted keys that remember where they were written.
#pragma once

#include <map>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

#include "protocols/text/source_text.h"

namespace photorig {

// std::monostate stands for what no key takes: dates, mixed lists, lists of tables.
using SettingValue = std::variant<std::monostate, bool, double, std::string, std::vector<double>>;

using SettingValues = std::map<std::string, SettingValue, std::less<>>;

struct Entry {
  SettingValue value;
  std::string place;      // "file:line"
  std::size_t order = 0;  // larger for what stands later in the file
};

struct Document {
  std::string name;
  std::map<std::string, Entry, std::less<>> entries;
  std::map<std::string, std::string, std::less<>> table_places;

  bool has(std::string_view key) const { return entries.contains(key); }
  bool has_table(std::string_view table) const { return table_places.contains(table); }
  // The key's value if it is a string, or else an empty one.
  std::string text(std::string_view key) const;
  // Moves a table and all that is under it into a document of its own. The keys stay whole.
  Document extract(std::string_view table);
  // Takes from `base` every key that this document does not have.
  void fill_from(const Document& base);
};

// Throws InputError with file, line and cause.
Document parse_document(const SourceText& source);

}  // namespace photorig
