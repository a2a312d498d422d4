// The method `electrode`, through the simulated rig and a session.
#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <random>

#include "tests/science/study.h"
#include "tests/support/lab.h"

namespace photorig::test {
namespace {

struct Impalement {
  double input_mohm = 30;
  double tau_ms = 6;
  double bridge_error_mohm = 0;
  int rate_hz = 5000;
  std::string more_keys;  // under [simulation.cell]
  std::string bench_keys;
};

void measure(const Impalement& cell, const StudiedCell& studied, Findings& findings) {
  const Lab lab;
  const std::string rig = fmt::format(
      "sample_rate_hz = {}\n[simulation]\npreset = 'bee-green'\n"
      "disturbances = '{}'\nseed = {}\n[simulation.bench]\nkind = 'led-array'\n{}"
      "[leds.green]\nwavelength_nm = 544\n[simulation.cell]\n"
      "input_resistance_mohm = {}\nmembrane_tau_ms = {}\nbridge_error_mohm = {}\n{}",
      cell.rate_hz, studied.disturbances(), studied.seed, cell.bench_keys, cell.input_mohm,
      cell.tau_ms, cell.bridge_error_mohm, cell.more_keys);
  const Ended ended =
      lab.photorig({"run", lab.write("e.toml", "protocol = 'electrode'\nprecision = 0.05\n"),
                    "--rig", lab.write("r.toml", rig), "--speed", "max", "--out", "s.prig"});
  if (ended.status != 0) throw std::runtime_error(ended.err);
  AnalysedSession session(lab.path("s.prig"));
  const FitResult fit = fit_kind("electrode").from_session(session, {1}, {});
  double played_s = 0;
  session.for_each_sweep(1, false, [&](const Sweep& sweep) {
    played_s += static_cast<double>(sweep.samples) / cell.rate_hz;
  });
  findings.figure("time in sweeps (s)", played_s);
  if (fit.labels.at("state") != "in_cell") return findings.refusal();
  findings.run(!fit.warnings.empty());
  findings.estimate("input resistance", fit.at("input_resistance_mohm"), cell.input_mohm);
  findings.estimate("time constant", fit.at("membrane_tau_ms"), cell.tau_ms);
  findings.estimate("bridge error (MOhm)", fit.at("bridge_error_mohm"), cell.bridge_error_mohm,
                    false);
}

// Sharp electrodes as they come, in cells from a fly's to a horseshoe crab's.
void measure_sound(const StudiedCell& studied, Findings& findings) {
  std::mt19937_64 engine(studied.seed);
  const auto between = [&](double low, double high) {
    return std::lerp(low, high, static_cast<double>(engine() >> 11) * 0x1p-53);
  };
  Impalement cell{between(15, 100), 3 * std::pow(8, between(0, 1)), between(-15, 15),
                  studied.seed % 2 == 0 ? 5000 : 10000};
  const double electrode_mohm = between(60, 180);
  const double electrode_pf = between(0.3, 1.5);
  cell.more_keys =
      fmt::format("electrode_mohm = {}\nelectrode_pf = {}\n", electrode_mohm, electrode_pf);
  cell.bench_keys = fmt::format("amplifier_filter_hz = {}\n", between(3000, 10000));
  measure(cell, studied, findings);
}

// A sag, a rectifying membrane, a poorly neutralised electrode and a narrow filter, in turn.
void measure_broken(const StudiedCell& studied, Findings& findings) {
  const std::array keys = {"sag_share = 0.25\nsag_tau_ms = 30\n", "rectification_mv = 10\n",
                           "electrode_mohm = 200\nelectrode_pf = 5\n", ""};
  Impalement cell{.more_keys = keys.at(studied.seed % keys.size())};
  if (cell.more_keys.empty()) cell.bench_keys = "amplifier_filter_hz = 500\n";
  measure(cell, studied, findings);
}

const AddStudy kSound({"electrode", 200, 4, measure_sound});
const AddStudy kExample({"electrode-example", 100, 3,
                         [](const StudiedCell& studied, Findings& findings) {
                           measure({}, studied, findings);
                         }});
const AddStudy kBroken({"electrode-broken", 60, 4, measure_broken, CellKind::kBroken});

}  // namespace
}  // namespace photorig::test
