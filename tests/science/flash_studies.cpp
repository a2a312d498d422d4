// The methods that compare flashes, on bee cells whose pigment, polarisation and field vary.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numbers>

#include "host/methods/shared/flashes/flash_analysis.h"
#include "protocols/errors.h"
#include "tests/science/study.h"
#include "tests/support/closed_forms.h"
#include "tests/support/lab.h"

namespace photorig::test {
namespace {

// Steps of an irrational size fill a range evenly, however few the cells.
double spread(const StudiedCell& studied, double step, double from, double to) {
  return std::lerp(from, to, std::fmod(static_cast<double>(studied.seed) * step, 1.0));
}

class PlayedCell {
 public:
  PlayedCell(const StudiedCell& studied, const std::string& cell_keys, const Words& protocols,
             Findings& findings) {
    Words command = {
        "run",
        "--speed",
        "max",
        "--out",
        "s.prig",
        "--rig",
        lab_.write("rig.toml",
                   fmt::format("[simulation]\npreset = 'bee-green'\nbench = 'led-array'\n"
                               "disturbances = '{}'\nseed = {}\n[simulation.cell]\n{}",
                               studied.disturbances(), studied.seed, cell_keys))};
    for (const std::string& protocol : protocols)
      command.push_back(lab_.write(
          protocol + ".toml", fmt::format("protocol = '{}'\nsample_rate_hz = 2000\n", protocol)));
    const Ended run = lab_.photorig(command);
    if (run.status != 0) throw std::runtime_error(run.err);
    findings.run(run.err.find("warning") != std::string::npos);
    session_.emplace(lab_.path("s.prig"));
    double end_s = 0;
    session_->for_each_sweep(static_cast<int>(protocols.size()), false, [&](const Sweep& sweep) {
      end_s = static_cast<double>(sweep.first_sample + sweep.samples) / 2000;
    });
    findings.figure("cell time (s)", end_s);
  }

  AnalysedSession& session() { return *session_; }
  FitResult fit(const std::string& kind, int experiment) {
    return fit_kind(kind).from_session(*session_, {experiment}, {});
  }

 private:
  Lab lab_;
  std::optional<AnalysedSession> session_;
};

// The level at which the bee's cascade gives that largest mean over a window.
double level_for(double size_mv, double window_s) {
  constexpr double kStepS = 0.001;
  const CascadeCell bee{8, 8, 0.0026, 100, 800};
  const auto width = static_cast<std::size_t>(std::round(window_s / kStepS));
  double low = 1e-6;
  double high = 100;
  for (int i = 0; i < 16; ++i) {
    const double level = std::sqrt(low * high);
    const std::vector<double> response = bee.pulse_mv(0, level, 0.03, 0.08, kStepS);
    double largest = 0;
    for (std::size_t from = 0; from + width <= response.size(); ++from) {
      Moments window;
      for (const double each : std::span(response).subspan(from, width)) window.add(each);
      largest = std::max(largest, window.mean);
    }
    (largest > size_mv ? high : low) = level;
  }
  return std::sqrt(low * high);
}

void measure_curve(const StudiedCell& studied, Findings& findings) {
  PlayedCell cell(studied,
                  fmt::format("lambda_max_nm = {}", spread(studied, std::numbers::phi, 340, 560)),
                  {"intensity-series"}, findings);
  const std::unique_ptr<Analysis> analysis = cell.session().analyse(1);
  const CurveFact& fact = dynamic_cast<const FlashAnalysis&>(*analysis).curve();
  const ResponseCurve& curve = fact.measured.curve;
  const double high = 0.8 * curve.top();
  const double low = 0.2 * curve.top();
  const double ratio = curve.light_for(high) / curve.light_for(low);
  findings.estimate(
      "the curve's ratio of lights",
      {"ratio", "", ratio, ratio * fact.measured.relative_se(), fact.measured.freedom},
      level_for(high, fact.shape.window_s) / level_for(low, fact.shape.window_s));
}

// A bound in the place of a value is a refusal.
Estimate estimate_of(const FitResult& fit, const std::string& key) {
  for (const Estimate& each : fit.estimates) {
    if (each.key() == key) return each;
  }
  throw InputError(fmt::format("there is no {}", key));
}

void within(const std::string& name, const Estimate& estimate, double truth, double tolerance,
            bool relative, Findings& findings) {
  findings.estimate(name, estimate, truth, relative);
  findings.figure(fmt::format("{} within {:g}", name, tolerance),
                  std::abs(estimate.value - truth) <= tolerance * (relative ? truth : 1) ? 1 : 0);
}

void measure_all(const StudiedCell& studied, Findings& findings) {
  const double peak_nm = spread(studied, std::numbers::phi, 340, 560);
  const double ps = std::exp(spread(studied, std::numbers::sqrt2, std::log(2), std::log(12)));
  const double best_deg = spread(studied, std::numbers::sqrt3, 0, 180);
  const double width_deg = std::exp(spread(studied, std::numbers::pi, std::log(0.8), std::log(8)));
  PlayedCell cell(
      studied,
      fmt::format("lambda_max_nm = {}\npolarisation_sensitivity = {}\npolarisation_angle_deg = {}\n"
                  "acceptance_angle_deg = {}\noptical_axis_deg = {}\n",
                  peak_nm, ps, best_deg, width_deg, spread(studied, std::numbers::e, -2, 2)),
      {"intensity-series", "led-scan", "polarisation", "angular"}, findings);
  within("lambda_max (nm)", cell.fit("pigment", 2).at("lambda_max_nm"), peak_nm, 3, false,
         findings);
  within("acceptance angle", estimate_of(cell.fit("angular", 4), "acceptance_angle_deg"), width_deg,
         0.05, true, findings);
  const FitResult polarisation = cell.fit("polarisation", 3);
  within("PS", estimate_of(polarisation, "ps"), ps, 0.1, true, findings);
  Estimate angle = estimate_of(polarisation, "phi_max_deg");
  angle.value = std::remainder(angle.value - best_deg, 180);
  within("phi_max (deg)", angle, 0, 2, false, findings);
}

// It measures its own curve.
void measure_insensitive(const StudiedCell& studied, Findings& findings) {
  PlayedCell cell(studied, "", {"polarisation"}, findings);
  const FitResult fit = cell.fit("polarisation", 1);
  findings.estimate("PS", estimate_of(fit, "ps"), 1);
  findings.figure("given an angle", fit.labels.contains("note_angle") ? 0 : 1);
}

const AddStudy kCurve({"intensity-series", 200, 3, measure_curve});
const AddStudy kAll({"flash-methods", 200, 3, measure_all});
const AddStudy kInsensitive({"polarisation-insensitive", 200, 3, measure_insensitive});

}  // namespace
}  // namespace photorig::test
