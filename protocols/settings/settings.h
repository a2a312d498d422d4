// The description of a settings file's keys, and a file that has been checked against it.
#pragma once

#include <cstdint>
#include <initializer_list>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "protocols/settings/document.h"

namespace photorig {

struct Field {
  enum class Type { kFlag, kInteger, kNumber, kNumbers, kText };

  std::string key;  // a part "*" stands for any name, as in "leds.*.channel"
  Type type = Type::kNumber;
  std::string help;
  double min = 0;
  double max = 0;
  std::vector<std::string> choices;
  SettingValue fallback;
  bool is_required = false;

  static Field flag(std::string key, bool fallback, std::string help);
  static Field integer(std::string key, double min, double max, std::string help);
  static Field number(std::string key, double min, double max, std::string help);
  // One number may stand for a list of one.
  static Field numbers(std::string key, double min, double max, std::string help);
  static Field text(std::string key, std::string help);
  static Field choice(std::string key, std::vector<std::string> choices, std::string help);

  Field required() const;
  Field otherwise(double value) const;
  Field otherwise(std::string value) const;
};

using Fields = std::vector<Field>;

class Settings {
 public:
  Settings() = default;
  // Throws InputError for an unknown key, a wrong type, a value out of range or a missing key.
  Settings(Document document, std::span<const Field> described);

  const std::string& name() const { return document_.name; }
  // Whether the file itself names the key.
  bool has(std::string_view key) const { return document_.has(key); }
  bool has_table(std::string_view table) const { return document_.has_table(table); }

  // The names that stand for the "*" in `table`.*, in the order of the file.
  std::vector<std::string> names_in(std::string_view table) const;

  // Every key that has a value, whether from the file or by default.
  SettingValues resolved() const;
  // These take the place of the fields' defaults.
  void fall_back_on(const SettingValues& defaults);

  bool flag(std::string_view key) const;
  double number(std::string_view key) const;
  std::optional<double> optional_number(std::string_view key) const;
  std::int64_t integer(std::string_view key) const;
  std::vector<double> numbers(std::string_view key) const;  // empty if not given
  std::string text(std::string_view key) const;             // empty if not given

  // Throws InputError at the first of `keys` that the file has. `cause` names every key involved.
  [[noreturn]] void refuse(std::initializer_list<std::string_view> keys,
                           std::string_view cause) const;

 private:
  const SettingValue& value(std::string_view key) const;

  Document document_;
  SettingValues fallbacks_;
};

// The candidate that is the fewest typing errors away from `word`.
std::string nearest_word(std::string_view word, std::span<const std::string> candidates);

}  // namespace photorig
