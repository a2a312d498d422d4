// Gain, phase and the information rate from repeated noise. The truths are the cascade's equations
// and the spectra of the simulator's noises.
#include <fmt/format.h>

#include <cmath>
#include <numbers>
#include <random>

#include "host/numerics/fourier.h"
#include "tests/science/study.h"
#include "tests/support/closed_forms.h"
#include "tests/support/lab.h"

namespace photorig::test {
namespace {

constexpr double kPi = std::numbers::pi;
constexpr double kInterval = 1.96;
constexpr double kLevel = 0.1;
constexpr double kRateHz = 1000;
constexpr double kCutoffHz = 200;
constexpr double kRepeatS = 2;
constexpr double kLeadS = 1;

// Spread evenly over 0 to 1, and differently for each `aspect`.
double spread(const StudiedCell& studied, int aspect) {
  return std::fmod(static_cast<double>(studied.seed) * std::sqrt(2.0 + 3 * aspect), 1.0);
}

// Of variance 1, per Hz, as it is sampled. Each part is drawn three times in its time constant, and
// joined by straight lines.
double slow_noise(std::initializer_list<double> corners_hz, double frequency_hz) {
  const double kept = std::exp(-1.0 / 3);
  double power = 0;
  double variances = 0;
  for (double variance = 1; const double corner_hz : corners_hz) {
    const double step_s = 1 / (6 * kPi * corner_hz);
    for (int image = -5; image <= 5; ++image) {
      const double x = kPi * (frequency_hz + image * kRateHz) * step_s;
      power += variance * 3 / (2 + kept) * 2 * step_s * (1 - kept * kept) /
               (1 - 2 * kept * std::cos(2 * x) + kept * kept) * std::pow(std::sin(x) / x, 4);
    }
    variances += variance;
    variance *= 1.2;
  }
  return power / variances;
}

double true_rate(const CascadeCell& cell, double contrast, double untidiness) {
  const double light = std::pow(kLevel * contrast, 2) / kCutoffHz;
  const double wander = std::pow(0.0125 * std::numbers::ln10, 2);
  double rate = 0;
  for (int bin = 1; bin <= kCutoffHz * kRepeatS; ++bin) {
    const double hz = bin / kRepeatS;
    const double gain = cell.transfer(kLevel, hz).gain;
    const double as_light =
        2 * kLevel * 0.03e-3 / cell.sensitivity_mv + wander * light +
        wander * kLevel * kLevel * 4 * 0.7 / (1 + std::pow(2 * kPi * hz * 0.7, 2));
    const double slow = 0.09 * slow_noise({0.15, 0.6, 2.4, 9.6, 38.4, 153.6}, hz) +
                        0.55 * slow_noise({0.6, 2.4, 9.6, 38.4}, hz);
    const double noise =
        gain * gain * as_light + 2 * 0.15 * 0.15 / kRateHz + untidiness * untidiness * slow;
    const double held = std::sin(kPi * hz / kRateHz) / (kPi * hz / kRateHz);
    rate += std::log2(1 + std::pow(gain * held, 2) * light / noise) / kRepeatS;
  }
  return rate;
}

void bee(const StudiedCell& studied, Findings& findings, const std::string& extent) {
  const CascadeCell cell{8, 8, 0.0022 + 0.001 * spread(studied, 0), 100, 800};
  const double contrast = 0.2 + 0.12 * spread(studied, 2);
  const Lab lab;
  const std::string experiment = fmt::format(
      "protocol = 'noise'\nmean_level = {}\ncontrast = {}\nsample_rate_hz = {}\nadapt_s = {}\n"
      "settle_s = {}\nseed = {}\n{}",
      kLevel, contrast, kRateHz, kLeadS / 2, kLeadS / 2, studied.seed, extent);
  const std::string rig =
      fmt::format("[simulation]\ndisturbances = '{}'\n[simulation.cell]\ntau_ms = {}\n",
                  studied.disturbances(), 1000 * cell.tau_s);
  const Ended ended = lab.run(lab.write("e.toml", experiment), lab.write("rig.toml", rig),
                              {"--seed", std::to_string(studied.seed)});
  if (!exists(lab.path("s/information.csv"))) return findings.refusal();
  findings.run(ended.err.find("warning") != std::string::npos);
  for (const CsvRow& row : lab.table("bode")) {
    const CascadeCell::Transfer truth = cell.transfer(kLevel, row.number("frequency_hz"));
    // Chosen by the truth, since a gain that stands out by chance is too large.
    if (truth.gain < 4 * row.number("gain_se")) continue;
    findings.estimate("gain", row.number("gain"), row.number("gain_se"),
                      kInterval * row.number("gain_se"), truth.gain);
    if (row.text("phase_deg").empty()) continue;
    findings.estimate("phase (deg)", row.number("phase_deg"), row.number("phase_se_deg"),
                      kInterval * row.number("phase_se_deg"), truth.phase_deg, false);
    if (row.number("coherence") < 0.9) continue;
    const bool agrees = std::abs(row.number("gain") / truth.gain - 1) <= 0.05 &&
                        std::abs(row.number("phase_deg") - truth.phase_deg) <= 3;
    findings.figure("within 5% and 3 degrees, at a coherence over 0.9", agrees ? 1 : 0);
  }
  const CsvRow rate = lab.table("information").at(0);
  // The rate is of the cell as it is in the middle of the run.
  CascadeCell later = cell;
  const double middle_s = kLeadS + kRepeatS * rate.number("repeats") / 2;
  later.sensitivity_mv *= std::pow(10, -0.05 / 60 * studied.scale() * middle_s);
  findings.estimate("bits/s", rate.number("bits_per_s"), rate.number("bits_per_s_se"),
                    kInterval * rate.number("bits_per_s_se"),
                    true_rate(later, contrast, studied.scale()));
  findings.figure("repeats", rate.number("repeats"));
}

// From 3 to 20 repeats, and every fourth cell stops at a precision.
void session(const StudiedCell& studied, Findings& findings) {
  bee(studied, findings,
      studied.seed % 4 == 0
          ? fmt::format("repeats = 20\nprecision = {}", 0.01 + 0.015 * studied.scale())
          : fmt::format("repeats = {}", std::lround(3 * std::pow(20.0 / 3, spread(studied, 1)))));
}

// Made-up repeats: a Gaussian signal with 100 / (1 + (f / 50)^2)^2 times the power of white noise.
void recorded(const StudiedCell& studied, Findings& findings) {
  const auto snr = [](double hz) { return 100 / std::pow(1 + std::pow(hz / 50, 2), 2); };
  std::mt19937_64 random(studied.seed);
  std::normal_distribution<double> normal;
  const long repeats = std::lround(2 * std::pow(10, spread(studied, 0)));
  const auto samples =
      static_cast<std::size_t>(kRateHz) * static_cast<std::size_t>(2 + 9 * spread(studied, 1));
  const auto count = static_cast<double>(samples);
  std::vector<std::complex<double>> bins(samples / 2);
  for (std::size_t k = 1; k < bins.size(); ++k) {
    bins[k] = std::complex{normal(random), normal(random)} *
              std::sqrt(snr(static_cast<double>(k) * kRateHz / count) * count / 2);
  }
  const std::vector<double> signal = inverse_fourier_transform(bins, samples);
  NumberTable table{"repeats", {{"time_s"}}, std::vector<int>(samples)};
  for (std::size_t i = 0; i < samples; ++i)
    table.columns[0].values.push_back(static_cast<double>(i) / kRateHz);
  const double hum_hz = 50 + 0.03 * normal(random);
  const double middle_s = static_cast<double>(repeats) * count / kRateHz / 2;
  for (long repeat = 0; repeat < repeats; ++repeat) {
    NumberColumn& column = table.columns.emplace_back(NumberColumn{"sweep_mV"});
    for (std::size_t i = 0; i < samples; ++i) {
      const double time_s =
          (static_cast<double>(repeat) * count + static_cast<double>(i)) / kRateHz;
      const double size = std::pow(10, -0.05 / 60 * studied.scale() * (time_s - middle_s));
      column.values.push_back(size * signal[i] + normal(random) +
                              studied.scale() *
                                  (std::sin(2 * kPi * hum_hz * time_s) + 0.02 * time_s));
    }
  }
  const FitResult fit = fit_kind("information").from_table(table, {});
  double truth = 0;
  for (int hz = 2; hz <= 500; hz += 2) truth += 2 * std::log2(1 + snr(hz));
  findings.run(!fit.warnings.empty());
  findings.estimate("bits/s", fit.at("bits_per_s"), truth);
}

const AddStudy kNoiseStudy({"noise", 120, 3, session});
const AddStudy kRecordedStudy({"information-recorded", 200, 4, recorded});

}  // namespace
}  // namespace photorig::test
