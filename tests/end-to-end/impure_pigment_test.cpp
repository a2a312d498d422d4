// The pigment's peak from cells and rigs that depart from the template, from file to fit.
#include <fmt/format.h>

#include <array>
#include <cmath>
#include <nlohmann/json.hpp>

#include "tests/support/catch.h"
#include "tests/support/science_checks.h"

namespace photorig::test {
namespace {

using Json = nlohmann::json;

std::string scan(const Lab& lab, const std::string& more = "") {
  return lab.write("e.toml",
                   "protocol = \"spectral-scan\"\ncriteria = [5, 10, 15]\nwavelengths_nm = [320, "
                   "340, 360, 380, 400, 420, 440, 460, 480, 500, 520, 540, 560, 580, 600, 620]\n" +
                       more);
}

Json fit_of(const Lab& lab, const std::string& experiment, const std::string& rig_keys,
            int seed = 1) {
  lab.run(experiment, lab.write("rig.toml", "[simulation]\npreset = \"bee-blue\"\n" + rig_keys),
          {fmt::format("--seed={}", seed)});
  const Ended ended = lab.photorig({"fit", "pigment", "s.prig", "--json"});
  CAPTURE(ended.err);
  REQUIRE(ended.status == 0);
  return Json::parse(ended.out);
}

template <class Function>
std::string cell_with(const Lab& lab, Function sensitivity) {
  std::string text = "wavelength_nm,sensitivity\n";
  for (int nm = 300; nm <= 700; nm += 5) text += fmt::format("{},{}\n", nm, sensitivity(nm));
  return fmt::format("[simulation.cell]\nsensitivity_file = {:?}", lab.write("cell.csv", text));
}

void check_peak(const Json& fit, double truth_nm, double within_nm) {
  CHECK(fit.at("lambda_max_nm").get<double>() == Approx(truth_nm).margin(within_nm));
  CHECK(fit.at("lambda_max_ci95_nm").at(0).get<double>() < truth_nm);
  CHECK(fit.at("lambda_max_ci95_nm").at(1).get<double>() > truth_nm);
}

constexpr const char* kHoneybeeFile = "data/sensitivity/honeybee_peitsch1992.csv";
// With the peaks of the linear fits to their tables.
constexpr std::array kHoneybees = {std::pair("apis.s", 354.1), std::pair("apis.m", 434.9),
                                   std::pair("apis.l", 541.7)};

std::string measured_cell(const std::string& file, const std::string& column) {
  return fmt::format("[simulation.cell]\nsensitivity_file = {:?}\nsensitivity_column = {:?}", file,
                     column);
}

}  // namespace

TEST_CASE("scans and find-peak on measured honeybee spectra hold the peaks of the tables' fits") {
  const std::optional<std::string> file = reference_file(kHoneybeeFile);
  if (!file) return;
  const auto [column, peak_nm] = kHoneybees.at(GENERATE(0U, 1U, 2U));
  const bool searching = GENERATE(false, true);
  CAPTURE(column, searching);
  const Lab lab;
  const Json fit =
      fit_of(lab, searching ? example("find-peak.toml") : scan(lab), measured_cell(*file, column));
  check_peak(fit, peak_nm, 6);
  CHECK(fit.at("lambda_max_se_nm").get<double>() < 6);
  CHECK(fit.at("warnings").empty());
  if (!searching) return;
  CHECK(lab.table("peak_search").back().number("lambda_max_nm") ==
        Approx(fit.at("lambda_max_nm").get<double>()));
}

TEST_CASE("on a typical bench, nine in ten peaks of measured honeybee spectra are within 6 nm") {
  const std::optional<std::string> file = reference_file(kHoneybeeFile);
  if (!file) return;
  int near = 0;
  int held = 0;
  for (const auto& [column, peak_nm] : kHoneybees) {
    for (int seed = 1; seed <= 7; ++seed) {
      const Lab lab;
      const Json fit = fit_of(lab, seed % 2 == 0 ? example("find-peak.toml") : scan(lab),
                              "disturbances = \"typical\"\n" + measured_cell(*file, column), seed);
      const std::vector<double> interval = fit.at("lambda_max_ci95_nm").get<std::vector<double>>();
      near += std::abs(fit.at("lambda_max_nm").get<double>() - peak_nm) <= 6 ? 1 : 0;
      held += interval.at(0) < peak_nm && peak_nm < interval.at(1) ? 1 : 0;
    }
  }
  CHECK(near >= 19);
  CHECK(held >= 19);
}

TEST_CASE("a little of a neighbour's pigment in the tail leaves a scan's peak where it is") {
  const Lab lab;
  const Json fit = fit_of(lab, scan(lab, "interval_s = 1"), cell_with(lab, [](double nm) {
                            return pigment_template(436, nm) + 0.02 * pigment_template(544, nm);
                          }));
  check_peak(fit, 436, 2);
  CHECK_THAT(fit.at("model_probabilities").dump(), mentions("second-pigment"));
}

TEST_CASE("a floor under an ultraviolet pigment is fitted as one, without a warning") {
  const Lab lab;
  const Json fit = fit_of(
      lab, scan(lab), cell_with(lab, [](double nm) { return pigment_template(360, nm) + 0.015; }));
  check_peak(fit, 360, 2);
  CHECK(fit.at("model") == "floor");
  CHECK(fit.at("floor_share").get<double>() == Approx(0.015).margin(0.002));
  CHECK(fit.at("warnings").empty());
}

TEST_CASE("hum and noise are not blamed on the pigment") {
  const std::string keys = GENERATE("hum_mv = 0.8", "slow_noise_mv = 0.8\nlight_noise_ratio = 2");
  const bool searching = GENERATE(false, true);
  CAPTURE(keys, searching);
  const Lab lab;
  const Json fit =
      fit_of(lab, searching ? example("find-peak.toml") : scan(lab), "[simulation.cell]\n" + keys);
  CHECK(fit.at("lambda_max_nm").get<double>() ==
        Approx(436).margin(3 * fit.at("lambda_max_se_nm").get<double>()));
  CHECK(fit.at("model") == "template");
  CHECK_THAT(fit.at("warnings").dump(), !mentions("pigment"));
}

TEST_CASE("the examples give a pigment's peak without a warning, on a typical bench too") {
  const auto [name, preset] =
      GENERATE(table<std::string, std::string>({{"find-peak.toml", "bee-uv"},
                                                {"find-peak.toml", "bee-green"},
                                                {"menzel.toml", "bee-green"}}));
  const std::string bench = GENERATE("", "+typical");
  CAPTURE(name, preset, bench);
  const Lab lab;
  CHECK_THAT(lab.run(example(name), "sim:" + preset + bench, {"--seed=1"}).err,
             !mentions("max_ramps"));
  CHECK_THAT(lab.photorig({"fit", "pigment", "s.prig"}).err, !mentions("warning"));
}

TEST_CASE("a pigment's fit of one run allows for run-down, and says that it cannot see it") {
  const std::string cell = "[simulation.cell]\ndrift_log_per_s = -0.004";
  const Lab lab;
  const Json fit = fit_of(lab, scan(lab, "sample_rate_hz = 2000"), cell);
  check_peak(fit, 436, 2);
  CHECK_THAT(fit.at("note_run_down").dump(), mentions("one run cannot see run-down"));
  const Lab other;
  CHECK(!fit_of(other, scan(other, "reference_nm = 440"), cell).contains("note_run_down"));
}

TEST_CASE("a pigment's fit says that its error leaves out the calibration of the wedge") {
  const Lab lab;
  const Json fit = fit_of(lab, scan(lab), "[simulation.bench]\nwedge_uv_excess = 0.1");
  CHECK_THAT(fit.at("note_calibration").dump(), mentions("leaves out calibration"));

  const Lab calibrated;
  calibrated.write("calibration.toml", read_file(source_path("tests/data/calibration-1.toml")));
  calibrated.run(
      calibrated.write(
          "e.toml",
          "protocol = \"spectral-scan\"\ncriteria = 10\nwavelengths_nm = [360, 440, 500]"),
      calibrated.write("rig.toml",
                       "calibration = \"calibration.toml\"\n[simulation]\npreset = \"bee-blue\""));
  const Ended ended = calibrated.photorig({"fit", "pigment", "s.prig"});
  CHECK_THAT(ended.out, mentions("lambda_max_nm"));
  CHECK_THAT(ended.out, !mentions("leaves out calibration"));
}

}  // namespace photorig::test
