// The noise analysis of flash ensembles, by the default method and by the paper's.
#include <array>
#include <stdexcept>
#include "host/methods/models/bumps/bump_ensemble.h"
#include "tests/science/study.h"
#include "tests/support/lab.h"
#include "tests/support/shot_noise.h"

namespace photorig::test {
namespace {

void add_figures(const std::string& method, const FitResult& fit, const ShotNoise& cell,
                 double bumps, Findings& findings) {
  findings.figure(method + ": n right", fit.at("n").value == cell.n ? 1 : 0);
  findings.figure(method + ": tau off by, %",
                  100 * std::abs(fit.at("tau_ms").value / 1000 / cell.tau_s - 1));
  findings.figure(method + ": count off by, %",
                  100 * std::abs(fit.at("bumps_per_flash").value / bumps - 1));
}

struct Fitted {
  Ensemble ensemble;
  FitResult fit;
  // The fit describes the cell at its first flash if it found run-down, and else over the sweeps
  // that it used. This is the share of its bumps that the cell then had.
  double sensitivity = 1;
};

Fitted fit_table(ShotNoise cell, std::size_t flashes, const StudiedCell& studied,
                 Findings& findings) {
  cell.flaws = BenchFlaws::typical(studied.scale());
  cell.flaws.hum_hz = studied.seed % 2 == 0 ? 50 : 60;
  Fitted fitted{{cell.start_s, cell.interval_s, cell.sweeps(flashes, studied.seed)}};
  const FitResult& fit = fitted.fit = fit_bumps(fitted.ensemble, {});
  findings.run(!fit.warnings.empty());
  const double middle = fit.at("run_down_factor").value == 1 ? fit.at("sweeps").value / 2 : 0;
  fitted.sensitivity =
      cell.flaws.sensitivity(static_cast<std::size_t>(fit.at("first_sweep").value - 1 + middle));
  findings.estimate("count", fit.at("bumps_per_flash"), fitted.sensitivity * cell.bumps);
  return fitted;
}

void measure(const ShotNoise& cell, std::size_t flashes, const StudiedCell& studied,
             Findings& findings) {
  const auto [ensemble, fit, sensitivity] = fit_table(cell, flashes, studied, findings);
  findings.estimate("tau", fit.at("tau_ms"), 1000 * cell.tau_s);
  findings.estimate("mean amplitude", fit.at("mean_amplitude_na"), cell.mean_height_na());
  findings.estimate("area", fit.at("area_nc"), sensitivity * cell.area_nc());
  add_figures("default", fit, cell, sensitivity * cell.bumps, findings);
  if (studied.untidiness != Untidiness::kNone) return;
  add_figures("paper", fit_bumps(ensemble, {BumpMethod::kPaper}), cell, cell.bumps, findings);
}

ShotNoise varied_cell(std::uint64_t seed) {
  std::mt19937_64 engine(~seed);
  const auto between = [&](double low, double high) {
    return std::lerp(low, high, static_cast<double>(engine() >> 11) * 0x1p-53);
  };
  ShotNoise cell{.n = 1 + static_cast<int>(seed % 4),
                 .tau_s = between(0.012, 0.03),
                 .bumps = std::exp(between(std::log(2), std::log(100))),
                 .rate_peak_s = between(0.14, 0.28),
                 .hill_na = between(0, 2),
                 .sign = seed % 3 == 0 ? 1.0 : -1.0,
                 .holding_na = between(-10, 10),
                 .noise_na = between(0.01, 0.1),
                 .start_s = seed % 5 < 2 ? -0.1 : 0};
  cell.hill_s = 1.2 * cell.rate_peak_s;
  cell.hill_sd_s = 0.3 * cell.rate_peak_s;
  return cell;
}

// From the experiment's file to the fit. The truths are those of the cell before it ran down.
void measure_session(const StudiedCell& studied, Findings& findings) {
  const Lab lab;
  const Ended run =
      lab.photorig({"run",
                    lab.write("e.toml",
                              "protocol = 'flash-ensemble'\nlevels = 0.04\nsets = 6\n"
                              "interval_s = 8\nsample_rate_hz = 200"),
                    "--rig", "sim:limulus-ventral+" + studied.disturbances(), "--out", "s.prig",
                    "--speed", "max", "--seed", std::to_string(studied.seed)});
  if (run.status != 0) throw std::runtime_error(run.err);
  AnalysedSession session(lab.path("s.prig"));
  const FitResult fit = fit_kind("bumps").from_session(session, {1}, {});
  findings.run(!fit.warnings.empty() || run.err.find("warning") != std::string::npos);
  findings.estimate("tau", fit.at("tau_ms"), 22);
  // Of 20 photons, r start a bump, where r + r^3 / (3 x 75.5^2) = 20.
  findings.estimate("count", fit.at("bumps_per_flash"), 19.56);
}

void measure_other_heights(const StudiedCell& studied, Findings& findings) {
  constexpr std::array<std::pair<HeightKind, double>, 6> kKinds = {{{HeightKind::kGamma, 0.5},
                                                                    {HeightKind::kGamma, 0},
                                                                    {HeightKind::kUniform, 0},
                                                                    {HeightKind::kLognormal, 0.5},
                                                                    {HeightKind::kGamma, 0.7},
                                                                    {HeightKind::kGamma, 1.4}}};
  const auto [kind, cv] = kKinds.at(studied.seed % kKinds.size());
  fit_table({.bumps = 20, .heights = kind, .height_cv = cv}, 400, studied, findings);
}

void measure_other_shape(const StudiedCell& studied, Findings& findings) {
  ShotNoise cell{.bumps = 20};
  if (studied.seed % 3 == 0) {
    cell.tau_spread = 0.25;
    fit_table(cell, 200, studied, findings);
    return;
  }
  cell.extra_n = 0.1 * static_cast<double>(1 + studied.seed % 8);
  findings.estimate("T", fit_table(cell, 200, studied, findings).fit.at("duration_ms"),
                    1000 * cell.duration_s());
}

void measure_adapting(const StudiedCell& studied, Findings& findings) {
  fit_table({.hill_na = 0, .adapting_bumps = 20.0 * static_cast<double>(1 + studied.seed % 4)}, 200,
            studied, findings);
}

const AddStudy kFew({"bumps-50", 200, 6, [](const StudiedCell& studied, Findings& findings) {
                       measure({}, 50, studied, findings);
                     }});
const AddStudy kVaried({"bumps-400-varied", 160, 4,
                        [](const StudiedCell& studied, Findings& findings) {
                          measure(varied_cell(studied.seed), 400, studied, findings);
                        }});
const AddStudy kSession({"bumps-session", 100, 3, measure_session});
const AddStudy kHeights({"bumps-other-heights", 72, 3, measure_other_heights, CellKind::kBroken});
const AddStudy kShape({"bumps-other-shape", 72, 3, measure_other_shape, CellKind::kBroken});
const AddStudy kAdapting({"bumps-adapting", 72, 3, measure_adapting, CellKind::kBroken});

}  // namespace
}  // namespace photorig::test
