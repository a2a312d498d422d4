#include "protocols/rig/rig.h"

#include <fmt/format.h>

#include <cmath>
#include <map>
#include <numeric>

#include "protocols/errors.h"
#include "protocols/rig/calibration.h"
#include "protocols/rig/curve.h"
#include "protocols/rig/device_checks.h"
#include "protocols/rig/signals.h"
#include "protocols/rig/table_keys.h"
#include "protocols/settings/settings_file.h"

namespace photorig {
namespace {

// One step for each filter, so that whatever rounds to whole steps lands on one.
WedgeSpec filter_set_of(const Settings& settings, WedgeSpec wedge) {
  for (const char* key : {"wedge.positions", "wedge.steps_per_turn", "wedge.turn_ms",
                          "wedge.encoder_counts_per_turn"}) {
    if (!settings.has(key)) continue;
    settings.refuse({key}, fmt::format("{} does not go with wedge.driver = \"manual\"", key));
  }
  wedge.densities = filter_densities(settings);
  wedge.positions.resize(wedge.densities.size());
  std::iota(wedge.positions.begin(), wedge.positions.end(), 0.0);
  wedge.steps_per_turn = static_cast<double>(wedge.densities.size());
  wedge.is_filter_set = true;
  return wedge;
}

WedgeSpec wedge_of(const Settings& settings) {
  WedgeSpec wedge{.device = device_of(settings, "wedge"),
                  .steps_per_turn = settings.number("wedge.steps_per_turn"),
                  .encoder_counts_per_turn = settings.number("wedge.encoder_counts_per_turn"),
                  .max_steps_per_s = settings.number("wedge.max_steps_per_s"),
                  .acceleration_steps_per_s2 = settings.number("wedge.acceleration_steps_per_s2")};
  if (!wedge.device.present()) return wedge;
  if (wedge.device.driver == "manual") return filter_set_of(settings, std::move(wedge));
  std::tie(wedge.positions, wedge.densities) =
      curve_of(settings, "wedge.positions", "wedge.densities");
  if (wedge.positions.empty() || !falls(wedge.densities)) {
    settings.refuse({"wedge.densities", "wedge"},
                    "wedge.positions and wedge.densities must describe the gradient from its dense "
                    "end to its clear end, such as [100, 700] and [3, 0]");
  }
  if (wedge.positions.back() >= wedge.steps_per_turn) {
    settings.refuse({"wedge.positions"}, "wedge.positions must stay below wedge.steps_per_turn");
  }
  if (wedge.free_running()) {
    if (!wedge.has_encoder() || !settings.has("wedge.turn_ms")) {
      settings.refuse({"wedge.driver"},
                      "wedge.driver = \"free-running\" needs wedge.encoder_counts_per_turn and "
                      "wedge.turn_ms");
    }
    wedge.turn_s = settings.number("wedge.turn_ms") / 1000;
  }
  return wedge;
}

SelectorSpec selector_of(const Settings& settings) {
  constexpr const char* kWheel = "wavelength_selector.wavelengths_nm";
  constexpr const char* kAt = "wavelength_selector.k_wavelengths_nm";
  constexpr const char* kValues = "wavelength_selector.k";
  SelectorSpec selector{.device = device_of(settings, "wavelength_selector"),
                        .has_k_lines = settings.flag("wavelength_selector.k_lines"),
                        .k_per_count = settings.number("wavelength_selector.k_per_count")};
  const char* at_key = settings.has(kAt) ? kAt : kWheel;
  const std::vector<double> at = settings.numbers(at_key);
  const std::vector<double> k = settings.numbers(kValues);
  if (k.empty()) return selector;
  if (at.size() != k.size()) {
    settings.refuse({kValues}, fmt::format("{} needs one number for each of {}", kValues, at_key));
  }
  std::map<double, double> sorted;
  for (std::size_t i = 0; i < k.size(); ++i) {
    if (at[i] > 0) sorted[at[i]] = k[i];
  }
  for (const auto& [wavelength_nm, factor] : sorted) {
    selector.k_wavelengths_nm.push_back(wavelength_nm);
    selector.k.push_back(factor);
  }
  return selector;
}

// A cap that only the host kept would be no cap on the day that the host dies.
void check_cap(const Settings& settings, const std::string& role, const std::string& key) {
  if (!settings.has(key) || settings.text(role + ".driver") == "board") return;
  settings.refuse({key}, fmt::format("{} needs {}.driver = \"board\": the board's firmware "
                                     "enforces it, and cannot reach another device",
                                     key, role));
}

void check_wiring(const Settings& settings) {
  check_signals(settings);
  check_devices(settings);
  check_cap(settings, "light", "light.max_level");
  check_cap(settings, "shutter", "shutter.max_open_s");
}

Document rig_document(const SourceText& rig) {
  Document document = parse_document(rig);
  document.extract("simulation");
  return document;
}

// The rig file's own keys win, but for the ports that it leaves to the simulator.
void add_bench(Document& document, const SourceText& bench) {
  Document described = parse_document(bench);
  for (const std::string& role : instrument_roles()) {
    const std::string port = role + ".port";
    if (document.text(port) == kEmulatedPort && described.has(port)) document.entries.erase(port);
  }
  if (document.has("wavelength_selector.k")) {
    described.entries.erase("wavelength_selector.k_wavelengths_nm");
  }
  if (document.has("response.offset")) {
    described.entries.erase("response.offset_mv");
    described.entries.erase("response.offset_na");
  }
  // The order of the LEDs is that of the rig file.
  for (auto& entry : described.entries) entry.second.order |= std::size_t{1} << 62;
  document.fill_from(described);
}

template <class Spec>
const Spec& named(std::span<const Spec> specs, std::string_view name, std::string_view what) {
  const auto found = std::ranges::find(specs, name, &Spec::name);
  if (found != specs.end()) return *found;
  std::vector<std::string> names(specs.size());
  std::ranges::transform(specs, names.begin(), &Spec::name);
  if (names.empty()) names = {"none"};
  throw InputError(
      fmt::format("the rig has no {} {:?}. It has {}", what, name, fmt::join(names, ", ")));
}

}  // namespace

const LightSpec& Rig::light_named(std::string_view name) const {
  return named(lights(), name, "LED");
}

const AxisSpec& Rig::axis_named(std::string_view name) const {
  return named(std::span(axes), name, "axis");
}

double LightSpec::drive_for(double level) const { return interpolate(output, drive, level); }

std::vector<double> MeasuredWedge::row_at(double wavelength_nm) const {
  std::vector<double> row;
  std::vector<double> column(densities.size());
  for (std::size_t position = 0; position < positions.size(); ++position) {
    for (std::size_t i = 0; i < column.size(); ++i) column[i] = densities[i][position];
    row.push_back(interpolate(wavelengths_nm, column, wavelength_nm));
  }
  return row;
}

double WedgeSpec::density(double steps, double wavelength_nm) const {
  if (!measured) return interpolate(positions, densities, steps);
  return interpolate(measured->positions, measured->row_at(wavelength_nm), steps);
}

double WedgeSpec::steps_for(double density, double wavelength_nm) const {
  if (!measured) return interpolate(densities, positions, density);
  return interpolate(measured->row_at(wavelength_nm), measured->positions, density);
}

std::optional<double> MeasuredLamp::k_at(double wavelength_nm) const {
  // A lamp's spectrum has lines, so it is not followed far from a measurement.
  constexpr double kNearNm = 10;
  const auto near = [&](double measured_nm) {
    return std::abs(measured_nm - wavelength_nm) <= kNearNm;
  };
  if (std::ranges::none_of(wavelengths_nm, near) || wavelength_nm < wavelengths_nm.front() ||
      wavelength_nm > wavelengths_nm.back()) {
    return std::nullopt;
  }
  return interpolate(wavelengths_nm, k, wavelength_nm);
}

std::optional<double> SelectorSpec::listed_k(double wavelength_nm) const {
  if (k.empty() || wavelength_nm < k_wavelengths_nm.front() ||
      wavelength_nm > k_wavelengths_nm.back()) {
    return std::nullopt;
  }
  return interpolate(k_wavelengths_nm, k, wavelength_nm);
}

SourceText load_rig_text(const std::string& file_or_preset) {
  constexpr std::string_view kPrefix = "sim:";
  if (!file_or_preset.starts_with(kPrefix)) return read_settings_file(file_or_preset);
  const std::string name = file_or_preset.substr(kPrefix.size());
  const std::size_t plus = name.find('+');
  std::string text = fmt::format("[simulation]\npreset = {:?}\n", name.substr(0, plus));
  if (plus != std::string::npos) {
    text += fmt::format("disturbances = {:?}\n", name.substr(plus + 1));
  }
  return {file_or_preset, text};
}

bool is_simulated(const SourceText& rig) { return parse_document(rig).has_table("simulation"); }

Settings check_rig_keys(const SourceText& rig) {
  // Named here only so that a misspelt [simulation] is answered with the right word.
  Fields fields = rig_fields();
  fields.push_back(Field::text("simulation.preset", ""));
  Settings settings(rig_document(rig), fields);
  check_wiring(settings);
  return settings;
}

Settings rig_settings(const RigSources& sources) {
  Document document = rig_document(sources.rig);
  if (sources.bench) add_bench(document, *sources.bench);
  Settings settings(std::move(document), rig_fields());
  settings.fall_back_on(sources.defaults);
  check_wiring(settings);
  return settings;
}

Rig parse_rig(const RigSources& sources) {
  const bool wedge_emulated = rig_document(sources.rig).text("wedge.port") == kEmulatedPort;
  const Settings settings = rig_settings(sources);
  Rig rig{.sample_rate_hz = settings.number("sample_rate_hz"),
          .board = {.device = port_of(settings, "board"),
                    .boot_wait_s = settings.number("board.boot_wait_ms") / 1000,
                    .range_v = settings.number("board.range_v"),
                    .has_comparator = settings.flag("board.comparator"),
                    .range_is_given = settings.has("board.range_v"),
                    .output_range_v = settings.number("board.output_range_v")},
          .response = response_of(settings),
          .monitor = {settings.optional_number("monitor.volts_per_level"),
                      settings.flag("monitor.filtered")},
          .light = light_of(settings),
          .shutter = {device_of(settings, "shutter"), settings.number("shutter.delay_ms") / 1000,
                      settings.optional_number("shutter.max_open_s")},
          .wedge = wedge_of(settings),
          .selector = selector_of(settings),
          .power_meter = device_of(settings, "power_meter"),
          .inputs = inputs_of(settings),
          .leds = leds_of(settings, sources.spectra),
          .current = current_of(settings),
          .axes = axes_of(settings)};
  if (settings.flag("board.loopback")) {
    rig.response.clips_at = {-HUGE_VAL, HUGE_VAL};
    for (InputSpec& input : rig.inputs) input.clips_at = rig.response.clips_at;
  }
  require_port(settings, rig.board.device);
  const bool stage = rig.wedge.device.present() && !rig.wedge.free_running();
  rig.wedge.stepped_by_board = rig.wedge.device.on_board() || (stage && !rig.wedge.is_filter_set &&
                                                               sources.bench && !wedge_emulated);
  // A guessed gain would give wrong numbers that look right.
  if (!settings.has("response.gain")) {
    settings.refuse({"response"},
                    fmt::format("response.gain is missing. It is the millivolts at the board's "
                                "converter for one {} at the electrode",
                                rig.response.unit));
  }
  for (const LightSpec& light : rig.lights()) {
    if (!light.through_wedge || stage) continue;
    const std::string key = (rig.leds.empty() ? "light" : "leds." + light.name) + ".through_wedge";
    settings.refuse({key, "wedge.driver"},
                    key + " needs a wedge.driver that can hold the wedge still");
  }
  if (sources.calibration) apply_calibration(*sources.calibration, rig);
  if (!rig.leds.empty()) rig.light = rig.leds.front();
  return rig;
}

}  // namespace photorig
