#include "firmware-sim/simulator/simulation_settings.h"

#include <fmt/format.h>

#include <map>
#include <utility>

#include "firmware-sim/boards/pico/pico_board.h"
#include "firmware-sim/simulator/bench_signals.h"
#include "firmware-sim/simulator/disturbances.h"
#include "protocols/errors.h"
#include "protocols/rig/table_keys.h"

namespace photorig::sim {
namespace {

// A weak flash peaks after 18 ms, and the LED's full light gives about 50 mV.
std::string bee(int lambda_max_nm) {
  return fmt::format(R"(
model = "cascade"
stages = 8
feedback_stage = 8
tau_ms = 2.6
feedback_mv = 100
sensitivity_mv = 800
rest_mv = -60
noise_mv = 0.15
bump_area_mv_ms = 0.03
gain_noise_log = 0.0125
lambda_max_nm = {}
)",
                     lambda_max_nm);
}

// A weak flash peaks after 300 ms, and the LED's full light gives about 50 mV. From level 0.01 to
// 0.1 the gain falls about as 1 / mean and peaks at 1 to 2 Hz, as Pinter's did in bright light.
constexpr const char* kLimulus = R"(
model = "cascade"
stages = 10
feedback_stage = 9
tau_ms = 34
feedback_mv = 130
sensitivity_mv = 2200
rest_mv = -55
noise_mv = 0.1
lead_k = 0.6
lead_tau_s = 6
bump_area_mv_ms = 0.1
lambda_max_nm = 520
)";

// The sites' own defaults are Thorson's.
constexpr const char* kLimulusAdapting = R"(
model = "sites"
rest_mv = -55
noise_mv = 0.02
lambda_max_nm = 520
)";

// A 5 ms flash at level 0.004 gives two bumps.
constexpr const char* kLimulusVentral = R"(
model = "bumps"
enlargement_na = 0.38
dark_bumps_per_s = 0.1
holding_na = -1
noise_mv = 0.02
lambda_max_nm = 520
)";

// A weak flash peaks after 8 ms. At level 0.5 the cell stands 30 mV above rest, and a modulation of
// 0.5 still moves it by 0.5 mV at 300 Hz.
constexpr const char* kFastFly = R"(
model = "cascade"
stages = 5
feedback_stage = 5
tau_ms = 1.3
latency_ms = 3
feedback_mv = 60
sensitivity_mv = 450
rest_mv = -60
noise_mv = 0.15
bump_area_mv_ms = 0.003
gain_noise_log = 0.0125
membrane_tau_ms = 1.5
lambda_max_nm = 490
)";

// A dark-adapted mouse's eye. A flash of 1 ms at level 0.1 isomerises 1000 rhodopsins in each rod.
constexpr const char* kMouseErg = R"(
model = "retina"
latency_ms = 3
rest_mv = 0
noise_mv = 0.002
lambda_max_nm = 498
)";
// For an ERG, whose range is then 2.5 mV to each side.
constexpr double kErgGain = 1000;

// The clamp's range runs from -307 to +27 nA, twice the largest response to Table I's flashes.
constexpr double kClampGain = 15;
constexpr double kClampOffsetNa = -140;
constexpr double kClampLimitNa = 1500;

const std::map<std::string, std::string>& presets() {
  static const std::map<std::string, std::string> table = {
      {"bee-uv", bee(344)},
      {"bee-blue", bee(436)},
      {"bee-green", bee(544)},
      {"fast-fly", kFastFly},
      {"limulus", kLimulus},
      {"limulus-adapting", kLimulusAdapting},
      {"limulus-ventral", kLimulusVentral},
      {"mouse-erg", kMouseErg},
  };
  return table;
}

Fields make_fields() {
  std::vector<std::string> names;
  for (const auto& preset : presets()) names.push_back(preset.first);
  Fields fields = {
      Field::choice("preset", names, "The cell to start from").otherwise("bee-blue"),
      disturbances_field(),
      Field::choice("board", {"native", "mega2560", "pico"}, "Where the firmware runs")
          .otherwise("native"),
      Field::integer("adc_bits", 8, 16, "The native board's converter; 16 on the bench led-array")
          .otherwise(14),
      Field::integer("wire_protocol", 1, 2, "The highest version that the native board speaks")
          .otherwise(2),
      Field::choice("clock", {"lockstep", "free"}, "Whether the bench waits for the host"),
      Field::integer("seed", 0, 9e15, "The seed of all noise").otherwise(1),
      Field::choice("light", {"led", "glow-tube"}, "The modulated source").otherwise("led"),
      Field::flag("loopback", false,
                  "Wire the outputs to the electrodes' inputs, in place of a cell"),

      Field::choice("bench.kind", {"classic", "led-array"}, "What is on the bench")
          .otherwise("classic"),
      Field::number("bench.amplifier_limit_mv", 1, 1e4, "The amplifier clips beyond this")
          .otherwise(200),
      Field::number("bench.amplifier_filter_hz", 10, 1e5, "Its low-pass, for what a current adds"),
      Field::number("bench.wedge_bend", -0.7, 0.7, "Density in the wedge's middle above nominal")
          .otherwise(0),
      Field::number("bench.wedge_uv_excess", -0.5, 1, "Share by which it is denser at 350 nm")
          .otherwise(0),
      Field::number("bench.lamp_uv_loss_log", -1, 2, "Light at 350 nm below the filters' k")
          .otherwise(0),
      Field::number("bench.trigger_period_s", 0.01, 1e4,
                    "The period of a pulse generator on the trigger input"),
      Field::number("bench.led_droop", 0, 0.9, "The LED's extra efficiency at low drive")
          .otherwise(0),
      Field::number("bench.beam_polarisation", 0, 1,
                    "The light's degree of polarisation ahead of the polariser")
          .otherwise(0),
      Field::number("bench.thermal_sensor_tau_s", 0.01, 100,
                    "The power meter has a thermal sensor with this time constant"),
      Field::number("bench.thermal_sensor_noise_w", 0, 1, "Its noise, averaged over 0.1 s")
          .otherwise(1e-7),
      Field::flag("bench.older_instruments", false, "Emulate each instrument's earliest model"),

      Field::number("faults.byte_error_rate", 0, 0.1, "Share of bytes damaged on the board's line")
          .otherwise(0),
      Field::number("faults.frame_loss_rate", 0, 0.5, "Share of its frames lost").otherwise(0),
      Field::number("faults.frame_doubling_rate", 0, 1, "Share that come twice").otherwise(0),
      Field::number("faults.frame_splitting_rate", 0, 1, "Share that come in two parts")
          .otherwise(0),
      Field::number("faults.boot_noise_s", 0, 20,
                    "The board is deaf and noisy this long after a reset")
          .otherwise(0),
      Field::integer("faults.skipped_samples", 0, 1e11,
                     "The board's counter leaps by this as a stream starts")
          .otherwise(0),
      Field::text("faults.script", "Faults at moments of simulated time"),
      Field::text("faults.folder", "For links to the ports, a pipe for faults and the light's log"),
      Field::number("faults.comparator_chatter_mv", 0, 1e3, "Noise that only the comparator sees")
          .otherwise(0),
      Field::integer("faults.wedge_line_stuck_low", 0, 11,
                     "The encoder's BCD line that always reads 0"),
      Field::integer("faults.k_line_stuck_low", 0, 11, "The BCD line of k that always reads 0"),
      Field::integer("faults.wedge_line_stuck_high", 0, 11,
                     "The encoder's BCD line that always reads 1"),
      Field::integer("faults.k_line_stuck_high", 0, 11, "The BCD line of k that always reads 1"),
      Field::choice("faults.comparator_stuck", {"high", "low"}, "A dead comparator's output"),
      Field::integer("faults.slipped_bits", -1, 1, "The response's codes are doubled, or halved")
          .otherwise(0),
      Field::number("faults.loopback_gain", 0, 10, "The gain of the loopback's wire").otherwise(1),
      Field::number("faults.loopback_offset_mv", -1e4, 1e4, "Its offset").otherwise(0),
      Field::number("faults.loopback_noise_mv", 0, 1e4, "Its noise").otherwise(0),
      Field::number("faults.loopback_delay_ms", 0, 100, "Its delay").otherwise(0),
      Field::number("faults.loopback_crosstalk", 0, 1, "The share of it at the monitor's input"),
  };
  for (Field& field : fields) field.key.insert(0, "simulation.");
  const Fields cell = cell_fields();
  fields.insert(fields.end(), cell.begin(), cell.end());
  return fields;
}

std::uint16_t line_mask(const Settings& simulation, std::string_view key) {
  return static_cast<std::uint16_t>(simulation.has(key) ? 1U << simulation.integer(key) : 0U);
}

// Some keys do nothing without another, and a study would then pass on a tidier cell than it meant.
void refuse_lone_keys(const Settings& settings) {
  const auto need = [&](const char* key, const char* other) {
    const std::string given = fmt::format("simulation.cell.{}", key);
    const std::string needed = fmt::format("simulation.cell.{}", other);
    if (!settings.has(given) || settings.has(needed)) return;
    settings.refuse({given}, fmt::format("{} needs {}", given, needed));
  };
  need("a2_lambda_max_nm", "a2_share");
  need("light_noise_ratio", "slow_noise_mv");
  need("sag_tau_ms", "sag_share");
  need("hum_harmonics", "hum_mv");
  need("hum_wander_hz", "hum_mv");
  for (const auto& [one, other] :
       {std::pair{"second_pigment_nm", "second_pigment_share"},
        std::pair{"filter_edge_nm", "filter_density"}, std::pair{"neighbour_nm", "neighbour_share"},
        std::pair{"desensitising_level_ms", "recovery_ms"}}) {
    need(one, other);
    need(other, one);
  }
}

LoopbackFlaws loopback_flaws(const Settings& simulation) {
  const auto flaw = [&](const char* name) {
    const std::string key = fmt::format("simulation.faults.loopback_{}", name);
    if (simulation.has(key) && !simulation.flag("simulation.loopback")) {
      simulation.refuse({key}, key + " needs simulation.loopback = true");
    }
    return simulation.optional_number(key);
  };
  const auto thousandths = [&](const char* name) { return flaw(name).value_or(0) / 1000; };
  return {flaw("gain").value_or(1), thousandths("offset_mv"), thousandths("noise_mv"),
          thousandths("delay_ms"), flaw("crosstalk")};
}

// The bench counts in mV or nA, whatever the rig file does.
void use_response_unit(BenchSettings& bench, const Settings& rig) {
  if (rig.has("response.unit")) bench.response_unit = rig.text("response.unit");
  const double size = unit_size(bench.response_unit);
  if (rig.has("response.gain")) bench.gain /= size;
}

void use_eye(BenchSettings& bench, const Settings& simulation) {
  const auto cell = [&](const char* key) {
    return simulation.number(fmt::format("simulation.cell.{}", key));
  };
  bench.beam_polarisation = simulation.number("simulation.bench.beam_polarisation");
  bench.view = {cell("polarisation_sensitivity"), cell("polarisation_angle_deg"),
                cell("acceptance_angle_deg"), cell("optical_axis_deg")};
  bench.circuit = {cell("input_resistance_mohm"),
                   cell("membrane_tau_ms") / 1000,
                   cell("bridge_error_mohm"),
                   cell("electrode_mohm"),
                   cell("electrode_pf"),
                   cell("sag_share"),
                   cell("sag_tau_ms") / 1000,
                   simulation.optional_number("simulation.cell.rectification_mv"),
                   simulation.optional_number("simulation.bench.amplifier_filter_hz")};
}

void use_erg_amplifier(BenchSettings& bench, const Settings& rig) {
  if (!rig.has("response.gain")) bench.gain = kErgGain;
  // A rig that names this key counts in mV.
  if (rig.has("response.offset_mv")) return;
  bench.offset_mv = 0;
  bench.response_unit = "uV";
}

void use_clamp(BenchSettings& bench, const Settings& simulation, const Settings& rig) {
  bench.clamped = true;
  if (!rig.has("response.gain")) bench.gain = kClampGain;
  // A user's own gain keeps the dark current at the same place in the range.
  bench.offset_mv = rig.has("response.offset_na") ? rig.number("response.offset_na")
                                                  : kClampOffsetNa * kClampGain / bench.gain;
  if (!simulation.has("simulation.bench.amplifier_limit_mv"))
    bench.amplifier_limit_mv = kClampLimitNa;
}

}  // namespace

const Fields& simulation_fields() {
  static const Fields fields = make_fields();
  return fields;
}

Settings parse_simulation(const SourceText& rig) {
  Document document = parse_document(rig).extract("simulation");
  if (!document.has_table("simulation")) {
    throw InputError(fmt::format("{}: there is no [simulation] table", rig.name));
  }
  if (auto kind = document.entries.extract("simulation.bench")) {
    kind.key() = kBenchKindKey;
    document.entries.insert(std::move(kind));
  }
  const Settings own(document, simulation_fields());
  if (own.has("simulation.cell.lambda_max_nm") && own.has("simulation.cell.sensitivity_file")) {
    own.refuse({"simulation.cell.lambda_max_nm"},
               "give simulation.cell.lambda_max_nm or simulation.cell.sensitivity_file, not both");
  }
  const std::string name = own.text("simulation.preset");
  Document preset = parse_document({"preset " + name, "[simulation.cell]" + presets().at(name)});
  if (own.has("simulation.cell.model")) {
    std::erase_if(preset.entries, [](const auto& entry) {
      return !entry.first.ends_with(".lambda_max_nm") && !entry.first.ends_with(".rest_mv");
    });
  }
  document.fill_from(preset);
  document.fill_from(disturbance_keys(own.text("simulation.disturbances"), name,
                                      document.text("simulation.cell.model")));
  Settings settings(std::move(document), simulation_fields());
  if (is_led_array(settings)) settings.fall_back_on({{"simulation.adc_bits", 16.0}});
  refuse_lone_keys(settings);
  return settings;
}

BenchSettings bench_settings(const Settings& simulation, const Settings& rig, std::uint64_t seed,
                             const SpectrumFiles& spectra) {
  const bool clamped = is_clamped(simulation);
  if (rig.has("response.unit") && is_current_unit(rig.text("response.unit")) != clamped) {
    rig.refuse({"response.unit"},
               fmt::format("response.unit must be \"{}\" for this simulated cell, or else {}",
                           clamped ? "nA" : "mV", clamped ? "pA" : "V or uV"));
  }
  BenchSettings bench{
      .seed = seed,
      .range_v = rig.number("board.range_v"),
      .gain = rig.number("response.gain"),
      .offset_mv = rig.number("response.offset_mv"),
      .noise_mv = simulation.number("simulation.cell.noise_mv"),
      .pickup = {simulation.number("simulation.cell.hum_mv"),
                 simulation.number("simulation.cell.hum_hz"),
                 simulation.number("simulation.cell.artefact_mv"),
                 simulation.number("simulation.cell.hum_wander_hz"),
                 simulation.numbers("simulation.cell.hum_harmonics")},
      .amplifier_limit_mv = simulation.number("simulation.bench.amplifier_limit_mv"),
      .glow_tube = simulation.text("simulation.light") == "glow-tube",
      .led_droop = simulation.number("simulation.bench.led_droop"),
      .lamp_uv_loss_log = simulation.number("simulation.bench.lamp_uv_loss_log"),
      .wedge = {simulation.number("simulation.bench.wedge_bend"),
                simulation.number("simulation.bench.wedge_uv_excess")},
      .loopback = simulation.flag("simulation.loopback"),
      .wedge_lines_stuck_high = line_mask(simulation, "simulation.faults.wedge_line_stuck_high"),
      .k_lines_stuck_high = line_mask(simulation, "simulation.faults.k_line_stuck_high"),
      .wedge_lines_stuck_low = line_mask(simulation, "simulation.faults.wedge_line_stuck_low"),
      .k_lines_stuck_low = line_mask(simulation, "simulation.faults.k_line_stuck_low"),
      .comparator_chatter_mv = simulation.number("simulation.faults.comparator_chatter_mv")};
  if (simulation.text("simulation.cell.model") == "retina") use_erg_amplifier(bench, rig);
  use_response_unit(bench, rig);
  if (clamped) use_clamp(bench, simulation, rig);
  if (simulation.text("simulation.board") == "pico") {
    bench.signed_inputs = true;
    bench.range_v = kPicoRangeV;
    if (!rig.has(clamped ? "response.offset_na" : "response.offset_mv")) bench.offset_mv = 0;
  }
  if (rig.has("response.offset")) {
    bench.offset_mv = rig.number("response.offset") * unit_size(bench.response_unit);
  }
  use_eye(bench, simulation);
  bench.output_range_v = rig.number("board.output_range_v");
  bench.loopback_flaws = loopback_flaws(simulation);
  const bool is_array = is_led_array(simulation);
  bench.has_lamp = !is_array || rig.has("wavelength_selector.driver");
  bench.has_wedge = !is_array || rig.text("wedge.driver") != "none";
  const std::string wedge =
      rig.has("wedge.driver") ? rig.text("wedge.driver") : (is_array ? "none" : "board");
  if (wedge == "manual") bench.neutral_filters = filter_densities(rig);
  if (wedge == "free-running") {
    bench.wedge_turn_s = rig.optional_number("wedge.turn_ms").value_or(1000.0 / 3) / 1000;
  }
  bench.trigger_period_s = simulation.optional_number("simulation.bench.trigger_period_s");
  bench.led_through_shutter = rig.flag("light.through_shutter");
  bench.led_through_wedge = rig.has("light.through_wedge")
                                ? rig.flag("light.through_wedge")
                                : !bench.loopback && wedge != "free-running" && wedge != "none";
  if (simulation.has("simulation.faults.comparator_stuck")) {
    bench.comparator_stuck = simulation.text("simulation.faults.comparator_stuck") == "high";
  }
  add_signals(bench, simulation, rig, spectra);
  return bench;
}

Bench make_bench(const BenchSettings& bench, const Settings& simulation,
                 const std::filesystem::path& folder) {
  const auto impale = [&](std::uint64_t seed) {
    return Impaled{make_cell(simulation, seed), make_neighbour(simulation, seed)};
  };
  Impaled first = impale(bench.seed);
  return {bench, std::move(first.cell), make_spectrum(simulation, folder),
          std::move(first.neighbour), impale};
}

}  // namespace photorig::sim
