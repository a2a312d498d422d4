// Corner and fusion frequencies, and recovery after a flash, through the whole path. The truth is
// the cell's equations at the start.
#include <fmt/format.h>
#include <gsl/gsl_cdf.h>

#include <algorithm>
#include <cmath>
#include <numbers>

#include "tests/science/study.h"
#include "tests/support/closed_forms.h"
#include "tests/support/lab.h"

namespace photorig::test {
namespace {

constexpr double kInterval = 1.96;

// Spread evenly over 0 to 1, and differently for each `aspect`.
double spread_of(const StudiedCell& studied, int aspect) {
  return std::fmod(static_cast<double>(studied.seed) * std::sqrt(2.0 + 3 * aspect), 1.0);
}

// `cell` goes in [simulation.cell].
void play(const Lab& lab, const StudiedCell& studied, const std::string& experiment,
          const std::string& preset, const std::string& cell, Findings& findings) {
  const std::string rig =
      fmt::format("[simulation]\npreset = '{}'\ndisturbances = '{}'\n[simulation.cell]\n{}", preset,
                  studied.disturbances(), cell);
  const Ended ended = lab.run(lab.write("e.toml", experiment), lab.write("rig.toml", rig),
                              {"--seed", std::to_string(studied.seed)});
  findings.run(ended.err.find("warning") != std::string::npos);
}

// Where the gain falls to `gain`, or to `share` of its largest.
double true_limit_hz(const CascadeCell& cell, double level, double share, double gain) {
  double low_hz = 0;
  double peak = 0;
  for (int hz = 2; hz < 100; hz += 3) {
    const double own = cell.transfer(level, hz).gain;
    if (own > peak) low_hz = hz;
    peak = std::max(peak, own);
  }
  double high_hz = 1000;
  for (int i = 0; i < 16; ++i) {
    const double hz = (low_hz + high_hz) / 2;
    (cell.transfer(level, hz).gain > gain + share * peak ? low_hz : high_hz) = hz;
  }
  return low_hz;
}

// Flies and bees in turn. Half of each have a criterion in mV.
void flicker(const StudiedCell& studied, Findings& findings, bool with_blanks) {
  constexpr double kLevel = 0.5;
  constexpr double kModulation = 0.25;
  const bool is_fly = studied.seed % 2 == 1;
  const double slower = 0.85 + 0.4 * spread_of(studied, 0);
  const CascadeCell cell = is_fly ? CascadeCell{5, 5, 0.0013 * slower, 60, 450}
                                  : CascadeCell{8, 8, 0.0026 * slower, 100, 800};
  const Lab lab;
  play(lab, studied,
       fmt::format(
           "protocol = 'sine'\nmean_levels = {}\nmodulation = {}\nadapt_s = 0.5\n"
           "settle_s = 0.1\nduration_s = {}\nartefact_sweeps = {}\n{}{}",
           kLevel, kModulation, 0.6 + spread_of(studied, 1), with_blanks ? 4 : 0,
           studied.seed % 4 < 2 ? "fusion_criterion = 0.5\n" : "",
           is_fly
               ? "sample_rate_hz = 4000\nfrequencies_hz = [20, 40, 75, 110, 165, 220, 275, 330, "
                 "385, 465]"
               : "sample_rate_hz = 1500\nfrequencies_hz = [10, 20, 30, 42, 55, 70, 90, 110, 140]"),
       is_fly ? "fast-fly" : "bee-green",
       fmt::format("tau_ms = {}\n[light]\nthrough_shutter = true", 1000 * cell.tau_s), findings);
  const std::map<std::string, double> shares = {
      {"corner", 1 / std::numbers::sqrt2}, {"half_gain", 0.5}, {"fusion", 0.1}};
  for (const CsvRow& row : lab.table("flicker")) {
    const std::string& measure = row.text("measure");
    if (measure == "detection" && !with_blanks) continue;
    const bool given = row.text("status") == "ok";
    findings.figure(measure + " has a value", given ? 1 : 0);
    if (row.text("response").empty()) continue;
    const double truth =
        row.text("criterion").ends_with("power") || row.text("criterion").ends_with("gain")
            ? true_limit_hz(cell, kLevel, shares.at(measure), 0)
            : true_limit_hz(cell, kLevel, 0, row.number("response") / (kLevel * kModulation));
    if (given) {
      findings.estimate(measure, row.number("frequency_hz"), row.number("se_hz"),
                        kInterval * row.number("se_hz"), truth);
    } else if (row.text("status") != "unknown") {
      const bool holds = (row.text("above_hz").empty() || row.number("above_hz") < truth) &&
                         (row.text("below_hz").empty() || row.number("below_hz") > truth);
      findings.figure("a bound holds", holds ? 1 : 0);
    }
  }
}

// A cascade without feedback, behind a sensitivity that light uses up. Two cells of three get
// pairs, and the third a train.
void recovery(const StudiedCell& studied, Findings& findings) {
  constexpr double kWidthMs = 1;
  constexpr double kLevel = 0.4;
  const double dose = 0.3 + spread_of(studied, 0);
  const double recovery_ms = 20 + 40 * spread_of(studied, 1);
  const long repeats = std::lround(5 * std::pow(5.0, spread_of(studied, 3)));
  const bool is_train = studied.seed % 3 == 0;
  const Lab lab;
  play(lab, studied,
       fmt::format(
           "protocol = 'pulse'\namplitudes = {}\nwidth_ms = {}\nbefore_ms = 40\nsweep_ms = 160\n"
           "interval_s = 0.5\nadapt_s = 0.1\nsample_rate_hz = 1000\nrepeats = {}\n{}",
           kLevel, kWidthMs, repeats,
           is_train ? "pulses = 5\ndelays_ms = 20" : "delays_ms = [6, 15, 40, 100]"),
       "bee-green",
       fmt::format(
           "model = 'cascade'\nstages = 5\ntau_ms = 3\nsensitivity_mv = 500\nnoise_mv = 0.15\n"
           "gain_noise_log = 0.0125\nbump_area_mv_ms = 0.03\ndesensitising_level_ms = "
           "{}\nrecovery_ms = {}",
           dose, recovery_ms),
       findings);
  const double rate = 1 / recovery_ms + kLevel / dose;
  const double steady = 1 / (recovery_ms * rate);
  const double kept = std::exp(-rate * kWidthMs);
  const auto passed = [&](double before) {
    return steady * kWidthMs + (before - steady) * (1 - kept) / rate;
  };
  for (const CsvRow& row : lab.table("recovery")) {
    findings.figure("has a value", row.text("se").empty() ? 0 : 1);
    if (row.text("se").empty()) continue;
    const auto before = static_cast<int>(row.number("pulse")) - 1;
    const double dark_ms = row.number("delay_ms") / before - kWidthMs;
    double sensitivity = 1;
    for (int i = 0; i < before; ++i)
      sensitivity =
          1 - (1 - steady - (sensitivity - steady) * kept) * std::exp(-dark_ms / recovery_ms);
    const double times = gsl_cdf_tdist_Pinv(0.975, std::min(row.number("n"), 16.0) - 1);
    findings.estimate(is_train ? "in a train" : "in a pair", row.number("recovery"),
                      row.number("se"), times * row.number("se"), passed(sensitivity) / passed(1),
                      false);
  }
}

const AddStudy kFlicker({"flicker", 100, 12, [](const StudiedCell& studied, Findings& findings) {
                           flicker(studied, findings, true);
                         }});
const AddStudy kFlickerWithoutBlanks({"flicker-without-blanks", 60, 2,
                                      [](const StudiedCell& studied, Findings& findings) {
                                        flicker(studied, findings, false);
                                      },
                                      CellKind::kBroken});
const AddStudy kRecovery({"recovery", 120, 3, recovery});

}  // namespace
}  // namespace photorig::test
