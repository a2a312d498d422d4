#include "host/gui/form_text.h"

#include <fmt/format.h>

#include <algorithm>
#include <cctype>
#include <cmath>
#include <sstream>

#include "host/methods/presentation.h"
#include "protocols/errors.h"
#include "protocols/text/number_table.h"

namespace photorig::gui {
namespace {

using Type = Field::Type;

constexpr double kLongestRun = 1000;

double number_from(const std::string& word) {
  const std::optional<double> value = parse_number(word);
  if (!value) throw InputError(fmt::format("\"{}\" is not a number", word));
  return *value;
}

// Without the last digits that repeated steps of 0.1 would leave.
double step_from(double first, double step, std::size_t count) {
  return number_from(fmt::format("{:.12g}", first + step * static_cast<double>(count)));
}

std::string toml_string(const std::string& text) {
  std::string toml = "\"";
  for (const char letter : text) {
    const auto code = static_cast<unsigned char>(letter);
    const bool plain = code >= 0x20 && code != 0x7f && letter != '"' && letter != '\\';
    toml += plain ? std::string(1, letter) : fmt::format("\\u{:04X}", code);
  }
  return toml + '"';
}

std::string toml_value(const Field& field, const std::string& typed) {
  if (field.type == Type::kText) return toml_string(typed);
  if (field.type == Type::kFlag) return typed == "true" ? "true" : "false";
  if (field.type != Type::kNumbers) return fmt::format("{}", parse_one_number(typed));
  return fmt::format("[{}]", fmt::join(parse_numbers(typed), ", "));
}

std::string toml_key(const std::string& name) {
  const auto is_bare = [](unsigned char letter) {
    return std::isalnum(letter) != 0 || letter == '_' || letter == '-';
  };
  return std::ranges::all_of(name, is_bare) ? name : toml_string(name);
}

std::string toml_lines(const Field& field, const std::string& typed) {
  const std::string table = table_of_names(field);
  if (table.empty()) return fmt::format("{} = {}\n", field.key, toml_value(field, typed));
  std::string lines;
  std::istringstream parts(typed);
  for (std::string part; std::getline(parts, part, ',');) {
    const std::size_t sign = part.find('=');
    const std::string name(trimmed(std::string_view(part).substr(0, sign)));
    if (sign == std::string::npos || name.empty()) {
      throw InputError("write each name with its value, as in uv = 0.1, green = 0.02");
    }
    lines += fmt::format("{}{} = {}\n", table, toml_key(name),
                         toml_value(field, std::string(trimmed(part.substr(sign + 1)))));
  }
  return lines;
}

}  // namespace

std::string table_of_names(const Field& field) {
  return field.key.ends_with(".*") ? field.key.substr(0, field.key.size() - 1) : "";
}

std::string form_key(const Method& kind, const std::string& key) {
  for (const Field& field : kind.fields) {
    const std::string table = table_of_names(field);
    if (!table.empty() && key.starts_with(table)) return field.key;
  }
  return key;
}

std::vector<double> parse_numbers(const std::string& typed) {
  // "0,5" is half to one user and two numbers to another, and either mistake is a wrong light.
  const auto is_digit = [](char letter) { return letter >= '0' && letter <= '9'; };
  for (std::size_t i = 1; i + 1 < typed.size(); ++i) {
    if (typed[i] == ',' && is_digit(typed[i - 1]) && is_digit(typed[i + 1])) {
      throw InputError("write decimals with a point, and put a space after each comma");
    }
  }
  std::string spaced = typed;
  std::ranges::replace_if(
      spaced,
      [](char letter) { return std::string_view(",;[]").find(letter) != std::string::npos; }, ' ');
  std::istringstream words(spaced);
  std::vector<double> numbers;
  for (std::string word; words >> word;) {
    if (word != "to") {
      numbers.push_back(number_from(word));
      continue;
    }
    std::string last;
    std::string size;
    if (numbers.empty() || !(words >> last >> word >> size) || word != "by") {
      throw InputError("write a run as in 320 to 620 by 20");
    }
    const double first = numbers.back();
    const double step = std::copysign(number_from(size), number_from(last) - first);
    const double steps = (number_from(last) - first) / step + 1e-9;
    if (std::isnan(steps) || steps > kLongestRun) {
      throw InputError(fmt::format("a run may have {} steps at most", kLongestRun));
    }
    for (std::size_t i = 1; i <= static_cast<std::size_t>(steps); ++i) {
      numbers.push_back(step_from(first, step, i));
    }
  }
  return numbers;
}

double parse_one_number(const std::string& typed) {
  const std::vector<double> numbers = parse_numbers(typed);
  if (numbers.size() != 1) throw InputError("give one number");
  return numbers.front();
}

std::string typed_text(const SettingValue& value) {
  if (const auto* flag = get_if<bool>(&value)) return *flag ? "true" : "false";
  if (const auto* number = get_if<double>(&value)) return fmt::format("{}", *number);
  if (const auto* text = get_if<std::string>(&value)) return *text;
  const auto* list = get_if<std::vector<double>>(&value);
  if (list == nullptr) return {};
  if (list->size() >= 5 && (*list)[0] != (*list)[1]) {
    const double step = std::abs((*list)[1] - (*list)[0]);
    if (std::abs(list->back() - list->front()) / step < kLongestRun) {
      std::string run = fmt::format("{} to {} by {:.10g}", list->front(), list->back(), step);
      if (parse_numbers(run) == *list) return run;
    }
  }
  return fmt::format("{}", fmt::join(*list, ", "));
}

FormToml field_toml(const Field& field, const std::string& typed) {
  std::string line;
  try {
    line = toml_lines(field, typed);
    const Settings checked(parse_document({"form", line}), std::span(&field, 1));
    return {line};
  } catch (const InputError& error) {
    std::string cause = place_refusal(error.what(), "form", line).second;
    if (cause.starts_with(field.key + " ")) cause.erase(0, field.key.size() + 1);
    return {"", {{field.key, cause}}};
  }
}

FormToml to_toml(const FormText& form) {
  FormToml toml{fmt::format("protocol = {}\n", toml_string(form.kind->protocol))};
  for (const Field& field : form.kind->fields) {
    if (field.key == "protocol") continue;
    const auto found = form.typed.find(field.key);
    const std::string typed(found != form.typed.end() ? trimmed(found->second) : "");
    if (typed.empty()) {
      if (field.is_required) toml.errors[field.key] = "this is needed";
      continue;
    }
    FormToml own = field_toml(field, typed);
    toml.text += own.text;
    toml.errors.merge(own.errors);
  }
  return toml;
}

FormText from_toml(const SourceText& source) {
  const Document document = parse_document(source);
  const auto kind = std::ranges::find(methods(), document.text("protocol"), &Method::protocol);
  FormText form{kind != methods().end() ? &*kind : parse_experiment(source).method};
  Fields optional = form.kind->fields;
  for (Field& field : optional) field.is_required = false;
  const Settings checked(document, optional);
  for (const auto& [key, entry] : document.entries) {
    const std::string own = form_key(*form.kind, key);
    std::string& typed = form.typed[own];
    if (own != key) typed += (typed.empty() ? "" : ", ") + key.substr(own.size() - 1) + " = ";
    typed += typed_text(entry.value);
  }
  return form;
}

std::pair<std::string, std::string> place_refusal(const std::string& refusal,
                                                  const std::string& name,
                                                  const std::string& toml) {
  std::istringstream lines(toml);
  int number = 0;
  for (std::string line; std::getline(lines, line);) {
    const std::string place = fmt::format("{}:{}: ", name, ++number);
    if (refusal.starts_with(place)) {
      return {line.substr(0, line.find(' ')), refusal.substr(place.size())};
    }
  }
  return {"", refusal.starts_with(name + ": ") ? refusal.substr(name.size() + 2) : refusal};
}

FormText starting_point(const Method& kind) {
  return from_toml({"starting point", presentation_of(kind).example});
}

}  // namespace photorig::gui
