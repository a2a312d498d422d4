// The noise analysis of flash ensembles, by the default method and by the paper's.
#include "host/fits/bump_ensemble.h"
#include "tests/science/study.h"
#include "tests/support/shot_noise.h"

namespace photorig::test {
namespace {

void add_errors(const std::string& method, const FitResult& fit, const ShotNoise& cell,
                Findings& findings) {
  const Estimate& count = fit.at("bumps_per_flash");
  findings.figure(method + ": n right", fit.at("n").value == cell.n ? 1 : 0);
  findings.figure(method + ": tau off by, %",
                  100 * std::abs(fit.at("tau_ms").value / 1000 / cell.tau_s - 1));
  findings.figure(method + ": count off by, %", 100 * std::abs(count.value / cell.bumps - 1));
  findings.figure(method + ": count within 15%",
                  std::abs(count.value / cell.bumps - 1) <= 0.15 ? 1 : 0);
  findings.figure(method + ": count within interval",
                  std::abs(count.value - cell.bumps) <= count.half_interval().value() ? 1 : 0);
  findings.figure(method + ": warned", fit.warnings.empty() ? 0 : 1);
}

void measure(const ShotNoise& cell, std::size_t flashes, std::uint64_t seed, Findings& findings) {
  const Ensemble ensemble{cell.start_s, cell.interval_s, cell.sweeps(flashes, seed)};
  const FitResult fit = fit_bumps(ensemble, {});
  findings.estimate("tau", fit.at("tau_ms"), 1000 * cell.tau_s);
  findings.estimate("T", fit.at("duration_ms"), 1000 * cell.duration_s());
  findings.estimate("count", fit.at("bumps_per_flash"), cell.bumps);
  findings.estimate("mean amplitude", fit.at("mean_amplitude_na"), cell.mean_height_na());
  findings.estimate("area", fit.at("area_nc"), cell.area_nc());
  add_errors("default", fit, cell, findings);
  add_errors("paper", fit_bumps(ensemble, {BumpMethod::kPaper}), cell, findings);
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

const AddStudy kFew({"bumps-50", 200, 8, [](const StudiedCell& studied, Findings& findings) {
                       const std::uint64_t seed = studied.seed;
                       findings.run(false);
                       measure({}, 50, seed, findings);
                     }});
const AddStudy kMany({"bumps-400", 200, 3, [](const StudiedCell& studied, Findings& findings) {
                        const std::uint64_t seed = studied.seed;
                        findings.run(false);
                        measure({}, 400, seed, findings);
                      }});
const AddStudy kVaried({"bumps-600-varied", 200, 4,
                        [](const StudiedCell& studied, Findings& findings) {
                          const std::uint64_t seed = studied.seed;
                          findings.run(false);
                          measure(varied_cell(seed), 600, seed, findings);
                        }});

}  // namespace
}  // namespace photorig::test
