#include "host/gui/rig_draft.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cctype>

#include "protocols/errors.h"
#include "protocols/rig/device_checks.h"
#include "protocols/rig/emission.h"

namespace photorig::gui {
namespace {

constexpr const char* kFileName = "the rig";
constexpr auto kPortKeys = std::to_array<std::string_view>(
    {"port", "usb_id", "usb_serial", "baud", "address", "speed", "channel", "microsteps_per_turn"});

std::string table_of(const std::string& key) {
  const std::size_t dot = key.rfind('.');
  return dot == std::string::npos ? "" : key.substr(0, dot);
}

std::string last_word(const std::string& key) { return key.substr(key.rfind('.') + 1); }

bool is_signal(const std::string& table) {
  return table_of(table) == "leds" || table_of(table) == "inputs";
}

const Field* described(const std::string& key) {
  const std::string table = table_of(key);
  const std::string pattern = is_signal(table) ? table_of(table) + ".*." + last_word(key) : key;
  const auto found = std::ranges::find(rig_fields(), pattern, &Field::key);
  return found == rig_fields().end() ? nullptr : &*found;
}

Field field_like(const std::string& key, const SettingValue& value) {
  constexpr double kAny = 1e300;
  if (holds_alternative<bool>(value)) return {.key = key, .type = Field::Type::kFlag};
  if (holds_alternative<double>(value)) return Field::number(key, -kAny, kAny, "");
  if (holds_alternative<std::vector<double>>(value)) return Field::numbers(key, -kAny, kAny, "");
  return Field::text(key, "");
}

// The part that shows a key.
std::string part_of(const std::string& key) {
  const std::string table = table_of(key);
  if (table.starts_with("simulation")) return "simulation";
  return table.empty() || (described(key) == nullptr && !is_signal(table)) ? "board" : table;
}

std::map<std::string, std::string> simulated(const char* bench) {
  return {{"simulation.preset", "bee-green"},
          {"simulation.bench", bench},
          {"simulation.disturbances", "typical"},
          {"power_meter.driver", "thorlabs-pm100"},
          {"power_meter.port", "sim"}};
}

}  // namespace

const std::vector<BoardChoice>& board_choices() {
  static const std::vector<BoardChoice> choices = {
      {"Raspberry Pi Pico",
       {{"sample_rate_hz", "20000"},
        {"board.usb_id", "2e8a:000a"},
        {"board.boot_wait_ms", "0"},
        {"board.range_v", "20"}}},
      {"Arduino Mega 2560", {{"board.usb_id", "2341:0042"}}},
      {"Simulated, with lamp and wedge", simulated("classic")},
      {"Simulated, with an array of LEDs", simulated("led-array")}};
  return choices;
}

RigDraft::RigDraft(const SourceText& file) {
  const Document document = parse_document(file);
  std::map<std::size_t, std::string> in_order;
  for (const auto& [key, entry] : document.entries) {
    typed_[key] = typed_text(entry.value);
    if (described(key) == nullptr) other_fields_.push_back(field_like(key, entry.value));
    if (is_signal(table_of(key))) in_order[entry.order] = table_of(key);
  }
  for (const auto& [order, table] : in_order) {
    if (std::ranges::count(signals_, table) == 0) signals_.push_back(table);
  }
  for (const auto& [table, place] : document.table_places) {
    const auto is_within = [prefix = table + "."](const auto& each) {
      return each.first.starts_with(prefix);
    };
    if (std::ranges::none_of(document.entries, is_within) &&
        std::ranges::none_of(document.table_places, is_within))
      bare_tables_.push_back(table);
  }
}

std::vector<std::string> RigDraft::signals_of(const std::string& kind) const {
  std::vector<std::string> tables = signals_;
  std::erase_if(tables, [&](const std::string& table) { return table_of(table) != kind; });
  return tables;
}

std::vector<RigPart> RigDraft::parts() const {
  std::vector<RigPart> all = {{"board", "Board"}};
  if (is_simulated()) all.push_back({"simulation", "Simulation"});
  all.push_back({"response", "Amplifier"});
  for (const std::string& table : signals_of("inputs"))
    all.push_back({table, "Input " + last_word(table)});
  for (const std::string& table : signals_of("leds"))
    all.push_back({table, "LED " + last_word(table)});
  if (signals_of("leds").empty()) all.push_back({"light", "Light"});
  all.insert(all.end(), {{"monitor", "Light monitor"},
                         {"shutter", "Shutter"},
                         {"wedge", "Wedge"},
                         {"wavelength_selector", "Filters or monochromator"},
                         {"current", "Current"},
                         {"axes.polariser", "Polariser"},
                         {"axes.angle", "Goniometer"},
                         {"power_meter", "Power meter"}});
  return all;
}

Fields RigDraft::fields_of(const std::string& table) const {
  Fields fields;
  for (const Fields* known : {&rig_fields(), &other_fields_}) {
    for (Field field : *known) {
      if (is_signal(table) && table_of(field.key) == table_of(table) + ".*")
        field.key = table + "." + last_word(field.key);
      if (part_of(field.key) == table && last_word(field.key) != "stand_in_port")
        fields.push_back(std::move(field));
    }
  }
  // What the part is comes first, and then where it is plugged in.
  std::ranges::stable_sort(fields, {}, [](const Field& field) {
    const std::string word = last_word(field.key);
    return word == "driver" ? 0 : (word == "port" || word.starts_with("usb_") ? 1 : 2);
  });
  return fields;
}

bool RigDraft::applies(const std::string& key) const {
  const std::string table = table_of(key);
  const std::string word = last_word(key);
  if (table == "response" && word.starts_with("offset") && typed(key).empty()) {
    const std::string unit = typed("response.unit");
    return word ==
           (unit.empty() || unit == "mV" ? "offset_mv" : (unit == "nA" ? "offset_na" : "offset"));
  }
  const Field* driver_field = described(table + ".driver");
  if (driver_field == nullptr || word == "driver" || described(key) == nullptr) return true;
  std::string driver = typed(table + ".driver");
  const bool is_port_key = std::ranges::count(kPortKeys, word) > 0;
  // A simulated bench has devices of its own.
  if (driver.empty() && is_simulated()) return !is_port_key || !typed(key).empty();
  if (driver.empty()) driver = typed_text(driver_field->fallback);
  return driver != "none" && (!is_port_key || has_own_port({.role = table, .driver = driver}));
}

bool RigDraft::is_used(const std::string& table) const {
  if (table == "board" || typed(table + ".driver") == "none") return table == "board";
  const Field* driver = described(table + ".driver");
  if (driver != nullptr && typed_text(driver->fallback) != "none") return true;
  return std::ranges::any_of(typed_, [&](const auto& each) {
    return part_of(each.first) == table && !each.second.empty() && applies(each.first);
  });
}

bool RigDraft::is_simulated() const {
  const auto is_its = [](const std::string& name) { return name.starts_with("simulation"); };
  return std::ranges::any_of(other_fields_, is_its, &Field::key) ||
         std::ranges::any_of(bare_tables_, is_its);
}

std::string RigDraft::typed(const std::string& key) const {
  const auto found = typed_.find(key);
  return found == typed_.end() ? "" : std::string(trimmed(found->second));
}

void RigDraft::choose_board(std::size_t choice) {
  const BoardChoice& chosen = board_choices().at(choice);
  for (const BoardChoice& each : board_choices()) {
    for (const auto& [key, text] : each.typed) {
      if (is_simulated() || part_of(key) == "board") typed_.erase(key);
    }
  }
  for (const char* key : {"board.port", "board.usb_serial"}) typed_.erase(key);
  const auto is_simulators = [](const std::string& name) { return name.starts_with("simulation"); };
  std::erase_if(other_fields_, [&](const Field& field) { return is_simulators(field.key); });
  std::erase_if(bare_tables_, is_simulators);
  for (const auto& [key, text] : chosen.typed) {
    typed_[key] = text;
    if (described(key) == nullptr)
      other_fields_.push_back(Field::text(key, "As docs/keys.md lists them"));
  }
}

std::optional<std::size_t> RigDraft::board() const {
  const std::string key = is_simulated() ? "simulation.bench" : "board.usb_id";
  const std::string own = is_simulated() && typed(key).empty() ? "classic" : typed(key);
  for (std::size_t i = 0; i < board_choices().size(); ++i) {
    const auto& keys = board_choices()[i].typed;
    if (keys.contains(key) && keys.at(key) == own) return i;
  }
  return std::nullopt;
}

std::string RigDraft::add_signal(const std::string& kind, const std::string& name) {
  const auto is_plain = [](unsigned char letter) {
    return std::isalnum(letter) != 0 || letter == '_';
  };
  if (name.empty() || !std::ranges::all_of(name, is_plain))
    throw InputError("give it a name of letters, digits and underscores, such as uv");
  std::string table = kind + "." + name;
  if (std::ranges::count(signals_, table) > 0)
    throw InputError(fmt::format("there is one named {} already", name));
  std::vector<std::string> sharing = signals_of(kind);
  if (kind == "leds") sharing.emplace_back("current");
  auto channel = static_cast<int>(described(table + ".channel")->min);
  while (std::ranges::any_of(sharing, [&](const std::string& other) {
    return typed(other + ".channel") == std::to_string(channel);
  })) {
    ++channel;
  }
  typed_[table + ".channel"] = std::to_string(channel);
  signals_.push_back(table);
  return table;
}

void RigDraft::remove(const std::string& table) {
  if (table == "board" || table == "simulation") return;
  std::erase_if(typed_, [&](const auto& each) { return table_of(each.first) == table; });
  std::erase(signals_, table);
  std::erase(bare_tables_, table);
  if (described(table + ".driver") != nullptr) typed_[table + ".driver"] = "none";
}

FormToml RigDraft::to_toml() const {
  FormToml toml;
  std::vector<std::pair<std::string, std::string>> tables = {{"", ""}};
  const auto lines_of = [&](const std::string& table) -> std::string& {
    const auto found =
        std::ranges::find(tables, table, &std::pair<std::string, std::string>::first);
    return found != tables.end() ? found->second : tables.emplace_back(table, "").second;
  };
  for (const RigPart& part : parts()) {
    for (Field field : fields_of(part.table)) {
      const std::string key = field.key;
      if (typed(key).empty() || !applies(key)) continue;
      field.key = last_word(key);
      const FormToml line = field_toml(field, typed(key));
      lines_of(table_of(key)) += line.text;
      if (!line.errors.empty()) toml.errors[key] = line.errors.begin()->second;
    }
  }
  for (const std::string& table : bare_tables_) lines_of(table);
  for (const auto& [table, lines] : tables)
    toml.text += table.empty()
                     ? lines
                     : fmt::format("{}[{}]\n{}", toml.text.empty() ? "" : "\n", table, lines);
  return toml;
}

std::pair<std::string, std::string> RigDraft::refusal(const std::filesystem::path& folder) const {
  const FormToml toml = to_toml();
  if (!toml.errors.empty()) {
    const auto& [key, cause] = *toml.errors.begin();
    return {fmt::format("{}: {}", key, cause), key};
  }
  try {
    RigSources sources{.rig = {kFileName, toml.text}};
    sources.spectra = read_spectrum_files(check_rig_keys(sources.rig), folder);
    // The rest of a simulated one is known only once its simulator runs.
    if (!is_simulated()) parse_rig(sources);
  } catch (const InputError& error) {
    std::string cause = place_refusal(error.what(), kFileName, toml.text).second;
    std::string key = cause.substr(0, cause.find_first_of(" :"));
    return {std::move(cause), std::move(key)};
  }
  return {};
}

}  // namespace photorig::gui
