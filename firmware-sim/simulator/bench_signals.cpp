#include "firmware-sim/simulator/bench_signals.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "firmware-sim/boards/native/signal_wiring.h"
#include "protocols/rig/emission.h"

namespace photorig::sim {
namespace {

constexpr int kUsualLeds = 12;
constexpr double kUsualWidthNm = 20;
constexpr double kUsualMaxNa = 2;
// Of the output's range, so that the cap lies a little within what the output reaches.
constexpr double kCurrentShare = 0.4;

// Hands out the lowest channels that the rig file has not named.
class Channels {
 public:
  Channels(const Settings& rig, std::string table, std::size_t first)
      : rig_(rig), table_(std::move(table)), next_(first) {
    for (const std::string& name : rig.names_in(table_)) {
      if (rig.has(key(name))) reserve(static_cast<std::size_t>(rig.integer(key(name))));
    }
  }

  void reserve(std::size_t channel) { taken_.insert(channel); }
  bool is_taken(std::size_t channel) const { return taken_.contains(channel); }
  std::size_t of(const std::string& name) {
    if (rig_.has(key(name))) return static_cast<std::size_t>(rig_.integer(key(name)));
    while (taken_.contains(next_)) ++next_;
    return next_++;
  }

 private:
  std::string key(const std::string& name) const { return table_ + "." + name + ".channel"; }

  const Settings& rig_;
  std::string table_;
  std::size_t next_;
  std::set<std::size_t> taken_;
};

Led gaussian_led(double peak_nm, double width_nm) {
  Emission emission = gaussian_emission(peak_nm, width_nm);
  return {.wavelengths_nm = std::move(emission.wavelengths_nm),
          .photons = std::move(emission.photons),
          .peak_nm = peak_nm,
          .width_nm = width_nm};
}

Led named_led(const Settings& rig, const std::string& name, const SpectrumFiles& spectra) {
  const std::string table = "leds." + name;
  if (!rig.has(table + ".spectrum")) {
    return gaussian_led(rig.number(table + ".wavelength_nm"),
                        rig.optional_number(table + ".width_nm").value_or(kUsualWidthNm));
  }
  const Emission emission = emission_of(rig, name, spectra);
  return {.wavelengths_nm = emission.wavelengths_nm,
          .photons = emission.photons,
          .peak_nm = peak_nm(emission)};
}

void add_leds(BenchSettings& bench, const Settings& simulation, const Settings& rig,
              const SpectrumFiles& spectra) {
  Channels outputs(rig, "leds", 0);
  outputs.reserve(bench.current_output);
  const std::vector<std::string> names = rig.names_in("leds");
  if (names.size() >= wire::kMaxOutputs) {
    rig.refuse({"leds"},
               fmt::format("a simulated bench takes at most {} LEDs, as one output is signed",
                           wire::kMaxOutputs - 1));
  }
  for (const std::string& name : names) {
    const auto key = [&](const char* last) { return fmt::format("leds.{}.{}", name, last); };
    Led& led = bench.leds.emplace_back(named_led(rig, name, spectra));
    led.name = name;
    led.output = outputs.of(name);
    led.full_level = rig.optional_number(key("photons_per_cm2_s")).value_or(Bench::kFullPhotons) /
                     Bench::kFullPhotons;
    led.through_wedge =
        rig.has(key("through_wedge")) ? rig.flag(key("through_wedge")) : bench.led_through_wedge;
    led.through_shutter = rig.flag(key("through_shutter"));
  }
  if (names.empty() && is_led_array(simulation)) {
    if (rig.has_table("light")) {
      rig.refuse({"light"},
                 "[light] does not go with simulation.bench = \"led-array\". Name the LEDs in "
                 "tables [leds.NAME], and give the keys there");
    }
    for (int i = 0; i < kUsualLeds; ++i) {
      const double peak_nm = std::round(std::lerp(340.0, 640.0, i / (kUsualLeds - 1.0)));
      Led& led = bench.leds.emplace_back(gaussian_led(peak_nm, kUsualWidthNm));
      led.name = fmt::format("led{}", peak_nm);
      led.output = outputs.of(led.name);
      led.through_wedge = bench.led_through_wedge;
    }
  }
  if (bench.glow_tube && !bench.leds.empty()) {
    simulation.refuse({"simulation.light"},
                      "simulation.light = \"glow-tube\" does not go with named LEDs");
  }
}

// Each amplifier is like the response's, unless the rig file gives its gain or offset.
void add_inputs(BenchSettings& bench, const Settings& rig) {
  Channels inputs(rig, "inputs", 2);
  for (const std::string& name : rig.names_in("inputs")) {
    const std::string table = "inputs." + name;
    FurtherInput input{name, inputs.of(name), rig.text(table + ".unit"), bench.gain,
                       bench.offset_mv};
    const double size = unit_size(input.unit);
    if (rig.has(table + ".gain")) input.gain = rig.number(table + ".gain") / size;
    if (rig.has(table + ".offset")) input.offset_mv = rig.number(table + ".offset") * size;
    bench.further_inputs.push_back(std::move(input));
  }
}

void add_current(BenchSettings& bench, const Settings& rig) {
  const double span_v = kCurrentShare * bench.output_range_v;
  const std::optional<double> max_na = rig.optional_number("current.max_na");
  bench.na_per_v = rig.optional_number("current.na_per_v")
                       .value_or(std::max(max_na.value_or(0), kUsualMaxNa) / span_v);
  bench.max_na = max_na.value_or(std::abs(bench.na_per_v) * span_v);
}

std::size_t signed_output(const Settings& rig) {
  if (rig.has("current.channel")) {
    const auto named = static_cast<std::size_t>(rig.integer("current.channel"));
    if (named == SignalWiring::kCurrentOutput || named == SignalWiring::kSpareCurrentOutput)
      return named;
    rig.refuse({"current.channel"},
               fmt::format("current.channel must be {} or {} on a simulated bench, or be left out",
                           SignalWiring::kCurrentOutput, SignalWiring::kSpareCurrentOutput));
  }
  return Channels(rig, "leds", 0).is_taken(SignalWiring::kCurrentOutput)
             ? SignalWiring::kSpareCurrentOutput
             : SignalWiring::kCurrentOutput;
}

}  // namespace

bool is_led_array(const Settings& simulation) {
  return simulation.text(kBenchKindKey) == "led-array";
}

void add_signals(BenchSettings& bench, const Settings& simulation, const Settings& rig,
                 const SpectrumFiles& spectra) {
  bench.current_output = signed_output(rig);
  if (is_led_array(simulation) || rig.has_table("current")) add_current(bench, rig);
  add_leds(bench, simulation, rig, spectra);
  add_inputs(bench, rig);
}

std::string signal_lines(const BenchSettings& bench) {
  std::string text;
  std::string table;
  const auto set = [&](const char* key, const auto& value) {
    text += fmt::format("{}.{} = {}\n", table, key, value);
  };
  for (const FurtherInput& input : bench.further_inputs) {
    table = "inputs." + input.name;
    const double size = unit_size(input.unit);
    set("channel", input.input);
    set("unit", fmt::format("{:?}", input.unit));
    set("gain", input.gain * size);
    set("offset", input.offset_mv / size);
    if (bench.loopback) continue;
    set("clips_at", fmt::format("[-{0}, {0}]", bench.amplifier_limit_mv / size));
  }
  for (const Led& led : bench.leds) {
    table = "leds." + led.name;
    set("channel", led.output);
    if (led.width_nm) {
      set("wavelength_nm", led.peak_nm);
      set("width_nm", *led.width_nm);
    }
    set("photons_per_cm2_s", fmt::format("{:.9e}", led.full_level * Bench::kFullPhotons));
    set("through_wedge", led.through_wedge);
  }
  if (bench.na_per_v != 0) {
    table = "current";
    set("channel", bench.current_output);
    set("na_per_v", bench.na_per_v);
    set("max_na", bench.max_na);
  }
  return text;
}

}  // namespace photorig::sim
