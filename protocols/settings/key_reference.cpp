#include "protocols/settings/key_reference.h"

#include <fmt/format.h>

#include <algorithm>
#include <map>

namespace photorig {
namespace {

std::string with_name(std::string key) {
  if (const std::size_t star = key.find('*'); star != std::string::npos) {
    key.replace(star, 1, "NAME");
  }
  return key;
}

// As one would type it: 1e6, not 1e+06.
std::string number_text(double value) {
  const std::string text = fmt::format("{:g}", value);
  const std::size_t e = text.find('e');
  return e == std::string::npos
             ? text
             : fmt::format("{}e{}", text.substr(0, e), std::stoi(text.substr(e + 1)));
}

std::string values_of(const Field& field) {
  std::string range = number_text(field.min) + " to " + number_text(field.max);
  switch (field.type) {
    case Field::Type::kFlag:
      return "`true`, `false`";
    case Field::Type::kInteger:
      return "whole, " + range;
    case Field::Type::kNumber:
      return range;
    case Field::Type::kNumbers:
      return "list, " + range;
    case Field::Type::kText:
      break;
  }
  return field.choices.empty() ? "text" : fmt::format("`{}`", fmt::join(field.choices, "`, `"));
}

std::string default_of(const Field& field) {
  if (field.is_required) return "required";
  if (const auto* flag = get_if<bool>(&field.fallback)) return fmt::format("`{}`", *flag);
  if (const auto* number = get_if<double>(&field.fallback)) return number_text(*number);
  if (const auto* text = get_if<std::string>(&field.fallback)) return fmt::format("`{}`", *text);
  return {};
}

std::string row_of(const Field& field) {
  return fmt::format("| `{}` | {} | {} | {} |\n", with_name(field.key), values_of(field),
                     default_of(field), field.help);
}

}  // namespace

std::string key_table(std::span<const Field> fields) {
  std::string table = "| Key | Values | Default | Meaning |\n|---|---|---|---|\n";
  for (const Field& field : fields) table += row_of(field);
  return table;
}

std::vector<KeySection> sections_by_table(std::span<const Field> fields) {
  std::vector<KeySection> sections;
  for (Field field : fields) {
    const std::size_t dot = field.key.rfind('.');
    std::string heading = "Before the first table";
    if (dot != std::string::npos) {
      heading = fmt::format("`[{}]`", with_name(field.key.substr(0, dot)));
      field.key.erase(0, dot + 1);
    }
    const auto found = std::ranges::find(sections, heading, &KeySection::heading);
    KeySection& section = found != sections.end() ? *found : sections.emplace_back();
    section.heading = heading;
    section.fields.push_back(std::move(field));
  }
  return sections;
}

std::string key_sections(std::span<const KeySection> sections, std::size_t fewest,
                         const std::string& shared_heading) {
  std::map<std::string, std::size_t> counts;
  for (const KeySection& section : sections) {
    for (const Field& field : section.fields) ++counts[row_of(field)];
  }
  Fields shared;
  std::string text;
  for (const KeySection& section : sections) {
    Fields own;
    std::vector<std::string> named;
    for (const Field& field : section.fields) {
      if (counts[row_of(field)] < fewest) {
        own.push_back(field);
        continue;
      }
      named.push_back(with_name(field.key));
      if (std::ranges::count(shared, field.key, &Field::key) == 0) shared.push_back(field);
    }
    text += fmt::format("\n### {}\n", section.heading);
    if (!section.opening.empty()) text += fmt::format("\n{}\n", section.opening);
    if (!own.empty()) text += "\n" + key_table(own);
    if (!named.empty() && fewest < sections.size()) {
      text += fmt::format("\nIt also takes `{}`, which stand under \"{}\".\n",
                          fmt::join(named, "`, `"), shared_heading);
    }
  }
  if (shared.empty()) return text;
  return fmt::format("\n### {}\n\n{}{}", shared_heading, key_table(shared), text);
}

}  // namespace photorig
