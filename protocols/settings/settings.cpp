#include "protocols/settings/settings.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "protocols/errors.h"

namespace photorig {
namespace {

using Type = Field::Type;

constexpr std::size_t kMaxListLength = 10000;

std::size_t edit_distance(std::string_view a, std::string_view b) {
  std::vector<std::size_t> row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (const char letter : a) {
    std::size_t diagonal = row[0]++;
    for (std::size_t j = 1; j <= b.size(); ++j) {
      const std::size_t replaced = diagonal + (letter == b[j - 1] ? 0 : 1);
      diagonal = std::exchange(row[j], std::min({replaced, row[j] + 1, row[j - 1] + 1}));
    }
  }
  return row.back();
}

std::string_view last_part(std::string_view key) { return key.substr(key.rfind('.') + 1); }

// A key that is spelt right but stands in the wrong table is nearer than any misspelling.
std::string nearest_key(std::string_view key, std::span<const Field> fields) {
  std::vector<std::string> all;
  std::vector<std::string> same_name;
  for (const Field& field : fields) {
    all.push_back(field.key);
    if (last_part(field.key) == last_part(key)) same_name.push_back(field.key);
  }
  return nearest_word(key, same_name.empty() ? all : same_name);
}

std::optional<std::string> number_fault(const Field& field, double value) {
  if (std::isnan(value) || value < field.min || value > field.max) {
    return fmt::format("must be from {:g} to {:g}, not {}", field.min, field.max, value);
  }
  if (field.type == Type::kInteger && value != std::floor(value)) {
    return fmt::format("must be a whole number, not {}", value);
  }
  return std::nullopt;
}

std::optional<std::string> text_fault(const Field& field, const std::string& text) {
  if (field.choices.empty() || std::ranges::count(field.choices, text) > 0) return std::nullopt;
  return fmt::format(R"(cannot be "{:.200}". Did you mean "{}"? The choices are {})", text,
                     nearest_word(text, field.choices), fmt::join(field.choices, ", "));
}

std::optional<std::string> fault(const Field& field, const SettingValue& value) {
  const auto* number = get_if<double>(&value);
  if (field.type == Type::kFlag) {
    if (holds_alternative<bool>(value)) return std::nullopt;
    return "must be true or false, without quotes";
  }
  if (field.type == Type::kText) {
    const auto* text = get_if<std::string>(&value);
    return text != nullptr ? text_fault(field, *text) : "must be text in quotes";
  }
  if (number != nullptr) return number_fault(field, *number);
  if (field.type != Type::kNumbers) return "must be one number, without quotes or a unit";
  const auto* numbers = get_if<std::vector<double>>(&value);
  if (numbers == nullptr) return "must be a list of numbers, such as [1, 2]";
  if (numbers->empty()) return "must hold at least one number";
  if (numbers->size() > kMaxListLength) {
    return fmt::format("may hold at most {} numbers, not {}", kMaxListLength, numbers->size());
  }
  for (const double each : *numbers) {
    if (auto cause = number_fault(field, each)) return cause;
  }
  return std::nullopt;
}

std::vector<std::string> names_in(const Document& document, std::string_view table) {
  const std::string prefix = fmt::format("{}.", table);
  std::map<std::string, std::size_t> first_orders;
  const auto note = [&](const std::string& key, std::size_t order) {
    if (!key.starts_with(prefix)) return;
    const std::string name =
        key.substr(prefix.size(), key.find('.', prefix.size()) - prefix.size());
    std::size_t& first = first_orders.try_emplace(name, order).first->second;
    first = std::min(first, order);
  };
  for (const auto& [key, entry] : document.entries) note(key, entry.order);
  for (const auto& place : document.table_places) note(place.first, SIZE_MAX);
  std::vector<std::string> names;
  names.reserve(first_orders.size());
  for (const auto& named : first_orders) names.push_back(named.first);
  std::ranges::stable_sort(names, {}, [&](const std::string& name) { return first_orders[name]; });
  return names;
}

// With a field of its own for each name that the document puts for a "*".
Fields with_names(std::span<const Field> fields, const Document& document) {
  Fields named;
  for (const Field& field : fields) {
    const std::size_t star = field.key.find('*');
    if (star == std::string::npos) {
      named.push_back(field);
      continue;
    }
    for (const std::string& name : names_in(document, field.key.substr(0, star - 1))) {
      named.emplace_back(field).key.replace(star, 1, name);
    }
    // For the answers to a misspelt table, and to an empty one.
    named.emplace_back(field).key.replace(star, 1, "NAME");
    named.back().is_required = false;
  }
  return named;
}

}  // namespace

std::string nearest_word(std::string_view word, std::span<const std::string> candidates) {
  const std::string lower = lower_case(word.substr(0, 200));
  // A word that merely lacks its ending, as "width" lacks "_ms", is taken to be one error away.
  const auto distance = [&](const std::string& candidate) {
    const std::size_t edits = edit_distance(lower, candidate);
    return candidate.starts_with(lower) ? std::min<std::size_t>(edits, 1) : edits;
  };
  return candidates.empty() ? std::string() : *std::ranges::min_element(candidates, {}, distance);
}

Field Field::flag(std::string key, bool fallback, std::string help) {
  return {
      .key = std::move(key), .type = Type::kFlag, .help = std::move(help), .fallback = fallback};
}
Field Field::integer(std::string key, double min, double max, std::string help) {
  return {std::move(key), Type::kInteger, std::move(help), min, max};
}
Field Field::number(std::string key, double min, double max, std::string help) {
  return {std::move(key), Type::kNumber, std::move(help), min, max};
}
Field Field::numbers(std::string key, double min, double max, std::string help) {
  return {std::move(key), Type::kNumbers, std::move(help), min, max};
}
Field Field::text(std::string key, std::string help) {
  return {std::move(key), Type::kText, std::move(help)};
}
Field Field::choice(std::string key, std::vector<std::string> choices, std::string help) {
  return {std::move(key), Type::kText, std::move(help), 0, 0, std::move(choices)};
}

Field Field::required() const {
  Field field = *this;
  field.is_required = true;
  return field;
}
Field Field::otherwise(double value) const {
  Field field = *this;
  field.fallback = value;
  return field;
}
Field Field::otherwise(std::string value) const {
  Field field = *this;
  field.fallback = std::move(value);
  return field;
}

Settings::Settings(Document document, std::span<const Field> described)
    : document_(std::move(document)) {
  const Fields fields = with_names(described, document_);
  for (const auto& [key, entry] : document_.entries) {
    const auto field = std::ranges::find(fields, key, &Field::key);
    if (field == fields.end()) {
      throw InputError(fmt::format("{}: unknown key {}. The nearest known key is {}", entry.place,
                                   key, nearest_key(key, fields)));
    }
    if (const auto cause = fault(*field, entry.value)) {
      throw InputError(fmt::format("{}: {} {}", entry.place, key, *cause));
    }
  }
  for (const auto& [table, place] : document_.table_places) {
    const std::string prefix = table + ".";
    if (std::ranges::none_of(fields, [&](const Field& f) { return f.key.starts_with(prefix); })) {
      throw InputError(fmt::format("{}: unknown table [{}]. The nearest known key is {}", place,
                                   table, nearest_key(prefix, fields)));
    }
  }
  for (const Field& field : fields) {
    if (field.is_required && !has(field.key)) {
      refuse({"protocol"}, fmt::format("{} is missing. {}", field.key, field.help));
    }
    fallbacks_[field.key] = field.fallback;
  }
}

std::vector<std::string> Settings::names_in(std::string_view table) const {
  return photorig::names_in(document_, table);
}

SettingValues Settings::resolved() const {
  SettingValues values = fallbacks_;
  for (const auto& [key, entry] : document_.entries) values[key] = entry.value;
  std::erase_if(values, [](const auto& each) {
    return holds_alternative<std::monostate>(each.second) ||
           each.first.find(".NAME") != std::string::npos;
  });
  return values;
}

void Settings::fall_back_on(const SettingValues& defaults) {
  for (const auto& [key, value] : defaults) {
    if (const auto found = fallbacks_.find(key); found != fallbacks_.end()) found->second = value;
  }
}

const SettingValue& Settings::value(std::string_view key) const {
  if (const auto found = document_.entries.find(key); found != document_.entries.end()) {
    return found->second.value;
  }
  const auto found = fallbacks_.find(key);
  if (found == fallbacks_.end()) throw std::logic_error(fmt::format("no field {}", key));
  return found->second;
}

bool Settings::flag(std::string_view key) const { return get<bool>(value(key)); }

std::optional<double> Settings::optional_number(std::string_view key) const {
  const auto* number = get_if<double>(&value(key));
  return number != nullptr ? std::optional(*number) : std::nullopt;
}

double Settings::number(std::string_view key) const {
  const std::optional<double> number = optional_number(key);
  if (!number) refuse({key.substr(0, key.rfind('.'))}, fmt::format("{} is missing", key));
  return *number;
}

std::int64_t Settings::integer(std::string_view key) const { return std::llround(number(key)); }

std::vector<double> Settings::numbers(std::string_view key) const {
  if (const std::optional<double> one = optional_number(key)) return {*one};
  const auto* numbers = get_if<std::vector<double>>(&value(key));
  return numbers != nullptr ? *numbers : std::vector<double>();
}

std::string Settings::text(std::string_view key) const {
  const auto* text = get_if<std::string>(&value(key));
  return text != nullptr ? *text : std::string();
}

void Settings::refuse(std::initializer_list<std::string_view> keys, std::string_view cause) const {
  for (const std::string_view key : keys) {
    if (const auto entry = document_.entries.find(key); entry != document_.entries.end()) {
      throw InputError(fmt::format("{}: {}", entry->second.place, cause));
    }
    if (const auto table = document_.table_places.find(key);
        table != document_.table_places.end()) {
      throw InputError(fmt::format("{}: {}", table->second, cause));
    }
  }
  throw InputError(fmt::format("{}: {}", document_.name, cause));
}

}  // namespace photorig
