#include "protocols/rig/signals.h"

#include <fmt/format.h>

#include <algorithm>
#include <cctype>
#include <cmath>

#include "protocols/rig/curve.h"
#include "protocols/rig/emission.h"
#include "protocols/rig/table_keys.h"

namespace photorig {
namespace {

constexpr std::size_t kLongestName = 24;
constexpr std::size_t kMostFurtherInputs = 6;
constexpr std::size_t kMostLeds = 24;

// Exports have columns, files or variables of these names, in any letter case.
constexpr std::array kReservedForInputs = {"response", "monitor", "time",     "sweep",   "light",
                                           "level",    "name",    "stimulus", "readings"};
constexpr std::array kReservedForLeds = {"response", "monitor", "time",   "name",
                                         "current",  "wedge",   "shutter"};

bool is_name(std::string_view name, bool for_variables) {
  const auto fits = [&](unsigned char letter) {
    return letter < 0x80 &&
           (std::isalnum(letter) != 0 || letter == '_' || (letter == '-' && !for_variables));
  };
  if (name.empty() || name.size() > kLongestName || !std::ranges::all_of(name, fits)) return false;
  const auto first = static_cast<unsigned char>(name.front());
  return (for_variables ? std::isalpha(first) : std::isalnum(first)) != 0;
}

void check_names(const Settings& settings, const std::string& table,
                 std::span<const char* const> reserved, std::size_t most) {
  const bool for_variables = table == "inputs";
  const std::vector<std::string> names = settings.names_in(table);
  if (names.size() > most) {
    settings.refuse({table}, fmt::format("a rig may have at most {} tables [{}.NAME], not {}", most,
                                         table, names.size()));
  }
  std::map<std::string, std::string> taken;
  for (const std::string& name : names) {
    const std::string own = fmt::format("{}.{}", table, name);
    const auto refuse = [&](std::string_view cause) {
      settings.refuse({own}, fmt::format("[{}] needs another name: {}", own, cause));
    };
    if (!is_name(name, for_variables)) {
      refuse(fmt::format("exports name files and columns after it. Use up to {} {}", kLongestName,
                         for_variables ? "letters, digits and _, beginning with a letter"
                                       : "letters, digits, _ and -"));
    }
    if (std::ranges::count(reserved, lower_case(name)) > 0) {
      refuse(fmt::format("photorig itself uses {}", fmt::join(reserved, ", ")));
    }
    if (const auto [other, is_new] = taken.emplace(lower_case(name), name); !is_new) {
      refuse(fmt::format("only letter case tells it from [{}.{}]", table, other->second));
    }
  }
}

std::vector<std::string> tables_in(const Settings& settings, std::string_view table) {
  std::vector<std::string> tables = settings.names_in(table);
  for (std::string& name : tables) name = fmt::format("{}.{}", table, name);
  return tables;
}

void check_channels(const Settings& settings, const std::vector<std::string>& tables) {
  std::map<std::int64_t, std::string> taken;
  for (const std::string& table : tables) {
    const std::string key = table + ".channel";
    if (!settings.has(key)) continue;
    const auto [other, is_new] = taken.emplace(settings.integer(key), key);
    if (is_new) continue;
    settings.refuse({key}, fmt::format("{} and {} are both {}. Give each signal its own channel",
                                       other->second, key, other->first));
  }
}

void check_led(const Settings& settings, const std::string& table) {
  const std::string spectrum = table + ".spectrum";
  for (const std::string& key : {table + ".wavelength_nm", table + ".width_nm"}) {
    if (!settings.has(key) || !settings.has(spectrum)) continue;
    settings.refuse({key}, fmt::format("give {} or {}, not both", key, spectrum));
  }
  for (const std::string& key : {spectrum + "_column", spectrum + "_quantity"}) {
    if (!settings.has(key) || settings.has(spectrum)) continue;
    settings.refuse({key}, fmt::format("{} needs {}", key, spectrum));
  }
  if (!settings.has(spectrum) && !settings.has(table + ".wavelength_nm")) {
    settings.refuse({table}, fmt::format("give the LED's colour, as {0}.wavelength_nm and "
                                         "{0}.width_nm, or as a file in {0}.spectrum",
                                         table));
  }
  if (settings.number(table + ".safe_level") > settings.number(table + ".max_level")) {
    settings.refuse({table + ".safe_level"},
                    fmt::format("{0}.safe_level cannot be above {0}.max_level", table));
  }
}

// A guess would give wrong numbers that look right, or drive the wrong wire.
void require(const Settings& settings, const std::string& table, std::string_view name,
             std::string_view meaning) {
  if (const std::string key = fmt::format("{}.{}", table, name); !settings.has(key)) {
    settings.refuse({table}, fmt::format("{} is missing. It is {}", key, meaning));
  }
}

int channel_of(const Settings& settings, const std::string& table, std::string_view meaning) {
  require(settings, table, "channel", meaning);
  return static_cast<int>(settings.integer(table + ".channel"));
}

std::vector<double> clips_of(const Settings& settings, const std::string& table) {
  const std::string key = table + ".clips_at";
  std::vector<double> clips_at = settings.numbers(key);
  if (!clips_at.empty() && (clips_at.size() != 2 || !rises(clips_at))) {
    settings.refuse({key}, fmt::format("{} must be [lowest, highest]", key));
  }
  return clips_at;
}

// The keys that [light] and an LED's table share.
LightSpec source_of(const Settings& settings, const std::string& table) {
  LightSpec light{.through_wedge = settings.flag(table + ".through_wedge"),
                  .through_shutter = settings.flag(table + ".through_shutter"),
                  .max_level = settings.number(table + ".max_level")};
  const std::string output_key = table + ".output";
  std::tie(light.drive, light.output) = curve_of(settings, table + ".drive", output_key);
  if (light.drive.empty()) light.drive = light.output = {0, 1};
  if (!rises(light.output)) settings.refuse({output_key}, output_key + " must rise throughout");
  const double full = light.output.back();
  for (double& output : light.output) output /= full;
  return light;
}

}  // namespace

std::vector<std::string> instrument_roles() {
  std::vector<std::string> roles(kDeviceRoles.begin(), kDeviceRoles.end());
  roles.insert(roles.end(), kAxisRoles.begin(), kAxisRoles.end());
  return roles;
}

double unit_size(std::string_view unit) {
  if (unit == "V") return 1000;
  return unit == "uV" || unit == "pA" ? 0.001 : 1;
}

void check_signals(const Settings& settings) {
  check_names(settings, "inputs", kReservedForInputs, kMostFurtherInputs);
  check_names(settings, "leds", kReservedForLeds, kMostLeds);
  const std::vector<std::string> inputs = tables_in(settings, "inputs");
  for (const std::string& table : inputs) require(settings, table, "unit", "V, mV, uV, nA or pA");
  check_channels(settings, inputs);
  std::vector<std::string> outputs = tables_in(settings, "leds");
  if (!outputs.empty() && settings.has_table("light")) {
    settings.refuse({"light"}, fmt::format("[light] does not go with [{}]. Give each LED's keys in "
                                           "its own table",
                                           outputs.front()));
  }
  for (const std::string& table : outputs) check_led(settings, table);
  outputs.emplace_back("current");
  check_channels(settings, outputs);
  if (settings.optional_number("current.na_per_v") == 0) {
    settings.refuse({"current.na_per_v"}, "current.na_per_v cannot be 0");
  }
}

InputSpec response_of(const Settings& settings) {
  const std::string unit = settings.text("response.unit");
  std::string offset = "response.offset";
  for (const auto& [key, its_unit] :
       {std::pair("response.offset_mv", "mV"), std::pair("response.offset_na", "nA")}) {
    if (unit == its_unit && !settings.has("response.offset")) {
      offset = key;
    } else if (settings.has(key)) {
      settings.refuse({key}, unit == its_unit
                                 ? fmt::format("give {} or response.offset, not both", key)
                                 : fmt::format("{} does not go with response.unit = \"{}\". Give "
                                               "response.offset in that unit",
                                               key, unit));
    }
  }
  return {unit, settings.number("response.gain"), settings.number(offset),
          clips_of(settings, "response"), settings.has(offset)};
}

std::vector<InputSpec> inputs_of(const Settings& settings) {
  std::vector<InputSpec> inputs;
  for (const std::string& name : settings.names_in("inputs")) {
    const std::string table = "inputs." + name;
    const std::string unit = settings.text(table + ".unit");
    const int channel = channel_of(settings, table, "the board's input, from 2");
    require(settings, table, "gain", "the millivolts at the board's converter for one " + unit);
    inputs.push_back({unit, settings.number(table + ".gain"), settings.number(table + ".offset"),
                      clips_of(settings, table), settings.has(table + ".offset"), name, channel});
  }
  std::ranges::sort(inputs, {}, &InputSpec::channel);
  return inputs;
}

LightSpec light_of(const Settings& settings) {
  const DeviceSpec device = device_of(settings, "light");
  LightSpec light = source_of(settings, "light");
  light.device = device;
  light.wavelength_nm = settings.number("light.wavelength_nm");
  return light;
}

std::vector<LightSpec> leds_of(const Settings& settings, const SpectrumFiles& spectra) {
  std::vector<LightSpec> leds;
  for (const std::string& name : settings.names_in("leds")) {
    const std::string table = "leds." + name;
    LightSpec& led = leds.emplace_back(source_of(settings, table));
    led.device = {.role = "light", .driver = "board"};
    led.name = name;
    led.channel = channel_of(settings, table, "the board's output, from 0");
    led.safe_level = settings.number(table + ".safe_level");
    led.photons_per_cm2_s = settings.optional_number(table + ".photons_per_cm2_s");
    led.emission = emission_of(settings, name, spectra);
    led.wavelength_nm = settings.has(table + ".spectrum")
                            ? peak_nm(led.emission)
                            : settings.number(table + ".wavelength_nm");
  }
  return leds;
}

std::optional<CurrentSpec> current_of(const Settings& settings) {
  if (!settings.has_table("current")) return std::nullopt;
  const int channel = channel_of(settings, "current", "the board's signed output");
  require(settings, "current", "na_per_v", "what the amplifier injects for 1 V of command");
  require(settings, "current", "max_na", "the most that the firmware lets through, either way");
  const CurrentSpec current{channel, settings.number("current.na_per_v"),
                            settings.number("current.max_na")};
  const double reach_v = settings.number("board.output_range_v") / 2;
  const double reach_na = reach_v * std::abs(current.na_per_v);
  if (current.max_na > reach_na * (1 + 1e-9)) {
    settings.refuse({"current.max_na"},
                    fmt::format("current.max_na is {:g}, but the output reaches {:g} nA: half of "
                                "board.output_range_v is {:g} V, and current.na_per_v is {:g}",
                                current.max_na, reach_na, reach_v, current.na_per_v));
  }
  if (settings.names_in("leds").empty() && channel == 0) {
    settings.refuse({"current.channel"}, "current.channel cannot be 0, which is the light's");
  }
  return current;
}

std::vector<AxisSpec> axes_of(const Settings& settings) {
  std::vector<AxisSpec> axes;
  for (const std::string role : kAxisRoles) {
    if (!settings.has_table(role)) continue;
    require(settings, role, "driver", R"("zaber", or "manual" for an axis that is turned by hand)");
    const AxisSpec axis{role.substr(role.find('.') + 1), device_of(settings, role),
                        settings.number(role + ".zero_deg"), settings.number(role + ".min_deg"),
                        settings.number(role + ".max_deg")};
    if (axis.min_deg >= axis.max_deg) {
      settings.refuse({role + ".min_deg", role + ".max_deg"},
                      fmt::format("{0}.min_deg must be below {0}.max_deg", role));
    }
    if (axis.device.present()) axes.push_back(axis);
  }
  return axes;
}

}  // namespace photorig
