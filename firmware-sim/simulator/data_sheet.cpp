#include "firmware-sim/simulator/data_sheet.h"

#include <fmt/format.h>

#include <vector>

#include "firmware-sim/simulator/bench_signals.h"

namespace photorig::sim {
namespace {

std::string list(const std::vector<double>& values) {
  return fmt::format("[{:.5g}]", fmt::join(values, ", "));
}

template <class Function>
void add_curve(std::map<std::string, std::string>& keys, const char* x_key, const char* y_key,
               double first, double last, int intervals, Function function) {
  std::vector<double> xs;
  std::vector<double> ys;
  for (int i = 0; i <= intervals; ++i) {
    xs.push_back(std::lerp(first, last, static_cast<double>(i) / intervals));
    ys.push_back(function(xs.back()));
  }
  keys[x_key] = list(xs);
  keys[y_key] = list(ys);
}

}  // namespace

std::string data_sheet(const BenchSettings& bench, std::map<std::string, std::string> wiring) {
  std::map<std::string, std::string> keys = std::move(wiring);
  const auto set = [&](const char* key, auto value) {
    keys.emplace(key, fmt::format("{}", value));
  };
  set("board.boot_wait_ms", 0);
  set("board.range_v", bench.range_v);
  const double size = unit_size(bench.response_unit);
  set("response.gain", bench.gain * size);
  if (size != 1) {
    set("response.unit", fmt::format("{:?}", bench.response_unit));
    set("response.offset", bench.offset_mv / size);
  } else {
    if (bench.clamped) set("response.unit", "\"nA\"");
    set(bench.clamped ? "response.offset_na" : "response.offset_mv", bench.offset_mv);
  }
  if (bench.loopback) {
    set("board.loopback", true);
  } else {
    const double limit = bench.amplifier_limit_mv / size;
    set("response.clips_at", list({-limit, limit}));
  }
  set("monitor.volts_per_level", Bench::kMonitorVoltsPerLevel);
  if (bench.leds.empty()) {
    set("light.through_wedge", bench.led_through_wedge);
    set("light.wavelength_nm", Bench::kLedWavelengthNm);
  }
  if (bench.glow_tube) {
    add_curve(keys, "light.drive", "light.output", LightSource::kIgnitionDrive + 0.001, 1, 44,
              LightSource::burning_glow);
  }
  set("shutter.delay_ms", 1000 * (Shutter::kLatencyS + Shutter::kTravelS / 2));
  if (bench.has_wedge && bench.neutral_filters.empty()) {
    set("wedge.driver", bench.wedge_turn_s ? "\"free-running\"" : "\"board\"");
    if (bench.wedge_turn_s) set("wedge.turn_ms", 1000 * *bench.wedge_turn_s);
    set("wedge.steps_per_turn", Wedge::kStepsPerTurn);
    set("wedge.encoder_counts_per_turn", Wedge::kStepsPerTurn);
    set("wedge.positions", list({Wedge::kDenseEndSteps, Wedge::kClearEndSteps}));
    set("wedge.densities", list({Wedge::kFullDensity, 0}));
    set("wedge.max_steps_per_s", 10000);
    set("wedge.acceleration_steps_per_s2", 600000);
  }
  if (bench.has_lamp) {
    set("wavelength_selector.k_lines", true);
    add_curve(keys, "wavelength_selector.k_wavelengths_nm", "wavelength_selector.k", 250, 800, 110,
              labelled_k);
  }

  std::string text = "# The bench of photorig-sim.\n";
  for (const auto& [key, value] : keys) text += fmt::format("{} = {}\n", key, value);
  return text + signal_lines(bench) + kDataSheetEnd + "\n";
}

}  // namespace photorig::sim
