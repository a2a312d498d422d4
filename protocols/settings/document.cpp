#include "protocols/settings/document.h"

#include <fmt/format.h>
#include <toml++/toml.h>

#include "protocols/errors.h"
#include "protocols/settings/outline.h"

namespace photorig {
namespace {

constexpr std::size_t kMaxKeyBytes = 200;

double number_of(const toml::node& node) {
  return node.is_integer() ? static_cast<double>(node.as_integer()->get())
                           : node.as_floating_point()->get();
}

SettingValue value_of(const toml::node& node) {
  if (node.is_boolean()) return node.as_boolean()->get();
  if (node.is_number()) return number_of(node);
  if (node.is_string()) return node.as_string()->get();
  if (!node.is_array()) return {};
  std::vector<double> numbers;
  for (const toml::node& element : *node.as_array()) {
    if (!element.is_number()) return {};
    numbers.push_back(number_of(element));
  }
  return numbers;
}

void flatten(const toml::table& table, const std::string& prefix, Document& document) {
  for (const auto& [key, node] : table) {
    const std::string name = prefix + std::string(key.str());
    const std::string place = fmt::format("{}:{}", document.name, key.source().begin.line);
    if (name.size() > kMaxKeyBytes) {
      throw InputError(fmt::format("{}: a key may have at most {} bytes", place, kMaxKeyBytes));
    }
    if (node.is_table()) {
      document.table_places[name] = place;
      flatten(*node.as_table(), name + ".", document);
    } else {
      const toml::source_position at = key.source().begin;
      document.entries[name] = {value_of(node), place, (std::size_t{at.line} << 32) + at.column};
    }
  }
}

template <class Map>
void move_table(Map& from, Map& to, std::string_view table) {
  const std::string prefix = std::string(table) + ".";
  for (auto it = from.begin(); it != from.end();) {
    const auto here = it++;
    if (here->first == table || here->first.starts_with(prefix)) to.insert(from.extract(here));
  }
}

}  // namespace

std::string Document::text(std::string_view key) const {
  const auto found = entries.find(key);
  const auto* text = found == entries.end() ? nullptr : get_if<std::string>(&found->second.value);
  return text != nullptr ? *text : std::string();
}

Document Document::extract(std::string_view table) {
  Document part{.name = name};
  move_table(entries, part.entries, table);
  move_table(table_places, part.table_places, table);
  return part;
}

void Document::fill_from(const Document& base) {
  entries.insert(base.entries.begin(), base.entries.end());
  table_places.insert(base.table_places.begin(), base.table_places.end());
}

Document parse_document(const SourceText& source) {
  check_outline(source);
  Document document{.name = source.name};
  try {
    flatten(toml::parse(source.text), "", document);
  } catch (const toml::parse_error& error) {
    throw InputError(fmt::format("{}:{}: this is not valid TOML. {}", source.name,
                                 error.source().begin.line, error.description()));
  }
  return document;
}

}  // namespace photorig
