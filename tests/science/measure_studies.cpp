// The measures of a flash response and of an ERG, from the experiment's file to `photorig measure`.
// The truths are plain readings of the same cell without any noise, before it ran down.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <stdexcept>

#include "host/numerics/filters.h"
#include "tests/science/study.h"
#include "tests/support/lab.h"

namespace photorig::test {
namespace {

using Truths = std::map<std::string, double>;

constexpr double kTruthRateHz = 10000;
constexpr std::size_t kSamplesInMs = 10;
constexpr const char* kQuietBee =
    "preset = 'bee-green'\n[simulation.cell]\nnoise_mv = 0\nbump_area_mv_ms = 0\ngain_noise_log = "
    "0";
constexpr const char* kQuietMouse = "preset = 'mouse-erg'\ncell.noise_mv = 0";
constexpr const char* kFlash =
    "protocol = 'pulse'\namplitudes = 0.1\nwidth_ms = 2\nsweep_ms = 100\nadapt_s = 0\n";
constexpr const char* kErgFlash =
    "protocol = 'pulse'\namplitudes = 0.1\nwidth_ms = 1\nbefore_ms = 50\nsweep_ms = 400\n"
    "adapt_s = 0\n";

// From the flash on, and from the baseline.
std::vector<double> quiet_response(const char* flash, const char* cell) {
  const Lab lab;
  lab.run(lab.write("e.toml", fmt::format("{}sample_rate_hz = {}", flash, kTruthRateHz)),
          lab.write("rig.toml", fmt::format("[simulation]\nadc_bits = 16\n{}", cell)));
  const Csv rows = rows_where(lab.table("averages"), "channel", "0");
  std::vector<double> response;
  for (const CsvRow& row : rows) {
    if (row.number("time_s") >= 0) response.push_back(row.number("mean") - rows[0].number("mean"));
  }
  return response;
}

double in_ms(double sample) { return sample / kSamplesInMs; }

// The middle of the samples that share the extreme, since the converter flattens it.
double time_of(std::span<const double> response, double extreme) {
  const auto first = std::ranges::find(response, extreme) - response.begin();
  return in_ms(static_cast<double>(first) +
               static_cast<double>(std::ranges::count(response, extreme) - 1) / 2);
}

Truths flash_truths() {
  const std::vector<double> response = quiet_response(kFlash, kQuietBee);
  const double peak = std::ranges::max(response);
  const auto crossings_ms = [&](double level) {
    std::vector<double> found;
    for (std::size_t i = 0; i + 1 < response.size(); ++i) {
      if ((response[i] < level) == (response[i + 1] < level)) continue;
      found.push_back(
          in_ms(static_cast<double>(i) + (level - response[i]) / (response[i + 1] - response[i])));
    }
    return found;
  };
  const double area = in_ms(std::reduce(response.begin(), response.end()));
  return {{"peak", peak},
          {"time_to_peak", time_of(response, peak)},
          {"latency", crossings_ms(peak / 10).front()},
          {"half_width", crossings_ms(peak / 2).back() - crossings_ms(peak / 2).front()},
          {"area", area},
          {"integration_time", area / peak}};
}

Truths erg_truths() {
  const std::vector<double> response = quiet_response(kErgFlash, kQuietMouse);
  const auto [trough, crest] = std::ranges::minmax(response);
  // The band-pass is a digital filter, whose flanks depend on the rate. The study's is 2 kHz.
  std::vector<double> sampled;
  for (std::size_t i = 0; i < response.size(); i += kSamplesInMs / 2)
    sampled.push_back(response[i]);
  const std::vector<double> ripples = RecursiveFilter::band_pass(75, 300, 2000).both_ways(sampled);
  const auto part = std::span(ripples).subspan(30, 171);  // from 15 to 100 ms
  const double squares = std::inner_product(part.begin(), part.end(), part.begin(), 0.0);
  return {{"a_wave", trough},
          {"a_time", time_of(response, trough)},
          {"b_wave", crest - trough},
          {"b_time", time_of(response, crest)},
          {"op_rms", std::sqrt(squares / static_cast<double>(part.size()))}};
}

Csv measured(const StudiedCell& studied, const std::string& experiment, const std::string& rig,
             Findings& findings) {
  const Lab lab;
  const Ended run =
      lab.photorig({"run", lab.write("e.toml", experiment), "--rig",
                    lab.write("rig.toml", fmt::format("[simulation]\ndisturbances = '{}'\n{}",
                                                      studied.disturbances(), rig)),
                    "--out", "s.prig", "--speed", "max", "--seed", std::to_string(studied.seed)});
  const Ended measure = lab.photorig({"measure", "s.prig", "--erg"});
  if (run.status != 0 || measure.status != 0) throw std::runtime_error(run.err + measure.err);
  findings.run(run.err.find("warning") != std::string::npos);
  return parse_csv(measure.out);
}

void compare(const Csv& rows, const Truths& truths, Findings& findings) {
  for (const auto& [name, truth] : truths) {
    const CsvRow row = rows_where(rows, "measure", name).at(0);
    findings.figure(name + " given", row.text("se").empty() ? 0 : 1);
    if (row.text("se").empty()) continue;
    findings.estimate(name, row.number("value"), row.number("se"),
                      row.number("ci95_high") - row.number("value"), truth);
  }
}

void measure_flash(const StudiedCell& studied, Findings& findings) {
  static const Truths truths = flash_truths();
  compare(
      measured(studied, kFlash + std::string("sample_rate_hz = 2000\ninterval_s = 1\nrepeats = 10"),
               "preset = 'bee-green'", findings),
      truths, findings);
}

void measure_erg(const StudiedCell& studied, Findings& findings) {
  static const Truths truths = erg_truths();
  compare(measured(studied,
                   kErgFlash + std::string("sample_rate_hz = 2000\ninterval_s = 3\nrepeats = 6"),
                   "preset = 'mouse-erg'", findings),
          truths, findings);
}

void measure_blind(const StudiedCell& studied, Findings& findings) {
  constexpr std::array kRepeats = {1, 2, 3, 5, 10};
  const Csv rows = measured(studied,
                            fmt::format("{}sample_rate_hz = 1000\nrepeats = {}", kFlash,
                                        kRepeats.at(studied.seed % kRepeats.size())),
                            "preset = 'bee-green'\ncell.sensitivity_mv = 0", findings);
  for (const char* name : {"peak", "a_wave", "b_wave", "op_rms"}) {
    findings.figure(fmt::format("{} given", name),
                    rows_where(rows, "measure", name).at(0).text("value").empty() ? 0 : 1);
  }
}

const AddStudy kFlashStudy({"measures-flash", 200, 4, measure_flash});
const AddStudy kErgStudy({"measures-erg", 200, 4, measure_erg});
const AddStudy kBlindStudy({"measures-no-response", 200, 2, measure_blind, CellKind::kCompared});

}  // namespace
}  // namespace photorig::test
