#include "host/session/stored_settings.h"

#include <fmt/format.h>

#include <charconv>

#include "host/session/format_1_defaults.h"
#include "protocols/errors.h"
#include "protocols/rig/rig.h"
#include "protocols/settings/recorded.h"

namespace photorig {
namespace {

// Of a list, as JSON has it.
std::vector<double> numbers_in(std::string_view text) {
  std::vector<double> numbers;
  const char* const end = text.data() + text.size();
  for (const char* at = text.data(); at != end && (*at == '[' || *at == ',');) {
    const auto [next, error] = std::from_chars(at + 1, end, numbers.emplace_back());
    if (error != std::errc()) break;
    if (std::string_view(next, end) == "]") return numbers;
    at = next;
  }
  throw DatabaseError("a stored list of numbers cannot be read");
}

SettingValues read_settings(Database& database, int experiment) {
  SettingValues values;
  for (Rows row =
           database.query("SELECT key, type, value FROM settings WHERE experiment = ?", experiment);
       row.next();) {
    const std::string type = row.text(1);
    SettingValue& value = values[row.text(0)];
    if (type == "flag") value = row.integer(2) != 0;
    if (type == "number") value = row.number(2);
    if (type == "numbers") value = numbers_in(row.text(2));
    if (type == "text") value = row.text(2);
    if (holds_alternative<std::monostate>(value)) throw DatabaseError("a setting has no type");
  }
  return values;
}

}  // namespace

void insert_settings(Database& database, int experiment, const SettingValues& values) {
  for (const auto& each : values) {
    const auto insert = [&](std::string_view type, const auto& value) {
      database.execute("INSERT INTO settings VALUES (?, ?, ?, ?)", experiment, each.first, type,
                       value);
    };
    if (const auto* flag = get_if<bool>(&each.second)) insert("flag", *flag);
    if (const auto* number = get_if<double>(&each.second)) insert("number", *number);
    if (const auto* text = get_if<std::string>(&each.second)) insert("text", *text);
    if (const auto* numbers = get_if<std::vector<double>>(&each.second)) {
      insert("numbers", fmt::format("[{}]", fmt::join(*numbers, ",")));
    }
  }
}

SettingValues read_rig_settings(Database& database, std::int64_t format) try {
  if (format < 2) return format_1_rig_defaults();
  return checked_against(rig_fields(), read_settings(database, kRigSettings),
                         "the stored settings of its rig");
} catch (const InputError& error) {
  throw DatabaseError(error.what());
}

SettingValues read_experiment_settings(Database& database, std::int64_t format, int experiment,
                                       std::string_view protocol) {
  return format < 2 ? format_1_defaults(protocol) : read_settings(database, experiment);
}

}  // namespace photorig
