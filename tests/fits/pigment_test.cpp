// Pigment templates fitted to tables, and the estimators behind the fit of a session.
#include <fmt/format.h>

#include <cmath>

#include "host/methods/flash_scan/intensity_curve.h"
#include "host/methods/models/pigment/peak_posterior.h"
#include "host/methods/models/pigment/pigment_fit.h"
#include "host/methods/shared/scanning/sensitivity_drift.h"
#include "protocols/errors.h"
#include "tests/support/catch.h"
#include "tests/support/closed_forms.h"
#include "tests/support/lab.h"

namespace photorig::test {
namespace {

FitResult fit_text(const std::string& text, const FitOptions& options = {}) {
  return fit_kind("pigment").from_table(parse_number_table({"t.csv", text}), options);
}

template <class Function>
std::string curve(const std::string& column, Function value, int last_nm = 620) {
  std::string text = "wavelength_nm," + column + "\n";
  for (int nm = 320; nm <= last_nm; nm += 10) text += fmt::format("{},{}\n", nm, value(nm));
  return text;
}

Visit exact_visit(double peak_nm, double wavelength_nm, double level_log = 2) {
  return {wavelength_nm, level_log + std::log10(pigment_template(peak_nm, wavelength_nm))};
}

}  // namespace

TEST_CASE("the templates have their published values") {
  const auto [peak_nm, wavelength_nm, govardovskii, stavenga] =
      GENERATE(table<double, double, double, double>({
          {344, 300, 0.647424, 0.557032},
          {344, 344, 1.00963, 1.28812},
          {344, 400, 0.0152692, 0.152953},
          {500, 350, 0.266917, 0.306824},
          {500, 450, 0.568031, 0.551575},
          {500, 650, 0.00039865, 9.63132e-05},
      }));
  CHECK(govardovskii_template(peak_nm, wavelength_nm) == Approx(govardovskii).epsilon(2e-5));
  CHECK(stavenga_template(peak_nm, wavelength_nm) == Approx(stavenga).epsilon(2e-5));
}

TEST_CASE("a table gives its pigment's peak back, at any scale and in logarithms") {
  const double peak_nm = GENERATE(344.0, 436.5, 544.0);
  const auto linear = [&](double nm) { return 3e-12 * pigment_template(peak_nm, nm); };
  for (const std::string& text :
       {curve("sensitivity", linear),
        curve("log_sensitivity", [&](double nm) { return std::log10(linear(nm)); })}) {
    const FitResult fit = fit_text(text);
    CHECK(fit.at("lambda_max_nm").value == Approx(peak_nm).margin(1e-3));
    CHECK(fit.at("amplitude").value == Approx(3e-12).epsilon(1e-4));
    CHECK(fit.labels.at("template") == "govardovskii");
    CHECK(fit.warnings.empty());
    CHECK(fit.tables.at(0).rows.size() == 31);
  }
}

TEST_CASE("Stavenga's published values give their peak back with his template") {
  const FitResult fit = fit_text(
      "wl,s\n350,0.306824\n400,0.205556\n450,0.551575\n500,1\n550,0.435738\n600,0.0237758\n",
      {{"--template", "stavenga"}});
  CHECK(fit.at("lambda_max_nm").value == Approx(500).margin(1e-3));
  CHECK(fit.at("points").value == 6);
}

TEST_CASE("a table typed with spaces after its commas gives the same peak") {
  const FitResult fit =
      fit_text("wl, s\n350, 0.266917\n450, 0.568031\n500, 1.00101\n550, 0.433568\n");
  CHECK(fit.at("lambda_max_nm").value == Approx(500).margin(1e-3));
}

TEST_CASE("measured honeybee receptors match the reference fits, without a warning") {
  const std::optional<std::string> file =
      reference_file("data/sensitivity/honeybee_peitsch1992.csv");
  if (!file) return;
  const auto [column, peak_nm] = GENERATE(
      table<std::string, double>({{"apis.s", 354.1}, {"apis.m", 434.9}, {"apis.l", 541.7}}));
  const FitResult fit = fit_text(read_file(*file), {{"--column", column}});
  CHECK(fit.at("lambda_max_nm").value == Approx(peak_nm).margin(0.05));
  CHECK(fit.warnings.empty());
}

TEST_CASE("one pigment explains none of the Drosophila receptors") {
  const std::optional<std::string> file =
      reference_file("data/sensitivity/drosophila_melanogaster_sharkey.csv");
  if (!file) return;
  const std::string column =
      GENERATE("dm.r1", "drosophila.u", "drosophila.s", "drosophila.m", "drosophila.l");
  const std::string name = GENERATE("govardovskii", "stavenga");
  CAPTURE(column, name);
  const FitResult fit = fit_text(read_file(*file), {{"--column", column}, {"--template", name}});
  REQUIRE(!fit.warnings.empty());
  CHECK_THAT(fit.warnings[0], mentions("one pigment does not explain"));
}

TEST_CASE("two pigments, or a peak beyond the measured range, bring a warning") {
  const auto both = [](double nm) { return pigment_template(350, nm) + pigment_template(540, nm); };
  CHECK_THAT(fit_text(curve("s", both)).warnings.at(0), mentions("one pigment does not explain"));
  const auto green = [](double nm) { return pigment_template(540, nm); };
  CHECK_THAT(fit_text(curve("s", green, 500)).warnings.at(0), mentions("outside the measured"));
}

TEST_CASE("a table that holds no peak gives a message, never a number") {
  const std::string good = "wavelength_nm,sensitivity\n400,0.5\n440,1\n480,0.4\n";
  const auto [text, message] = GENERATE_COPY(table<std::string, std::string>({
      {good, "too few points"},
      {good + "480,0.41\n", "too few points"},
      {good + "520,\n", "t.csv:5"},
      {good + "520,nan\n", "t.csv:5"},
      {good + "520,inf\n", "t.csv:5"},
      {good + "0.52,0.1\n", "no wavelength"},
      {"wl,log_s\n400,0\n440,999\n480,0\n520,0\n", "too large"},
      {"wl,s\n400,-1\n440,0\n480,-0.5\n520,-2\n", "begin the column's name with log"},
      {"wl,a,b\n400,1,2\n", "--column"},
      {curve("s", [](double) { return 0.0; }), "flat"},
      {curve("s", [](double) { return 0.7; }), "flat"},
      {curve("s", [](double nm) { return 1 + 0.05 * std::sin(nm * nm); }), "flat"},
  }));
  CAPTURE(text);
  CHECK_THROWS_AS(fit_text(text), InputError);
  CHECK_THROWS_WITH(fit_text(text), mentions(message));
}

TEST_CASE("criteria are numbers of one sign") {
  CHECK(parse_criteria("4, 8.5") == std::vector{4.0, 8.5});
  CHECK(parse_criteria("-2") == std::vector{-2.0});
  for (const char* list : {"", "4,", "4,x", "0", "4,-8", "nan"})
    CHECK_THROWS_AS(parse_criteria(list), InputError);
}

TEST_CASE("a bound decides between two peaks that the values allow") {
  Visits visits = {exact_visit(540, 360), exact_visit(540, 400)};
  CHECK(PeakPosterior({visits}, govardovskii_template).estimate()->se_nm > 20);
  visits.push_back({560, 1.8, Visit::Kind::kLowerBound});
  visits.push_back({660, 0.8, Visit::Kind::kUpperBound});
  const PeakInterval estimate = *PeakPosterior({visits}, govardovskii_template).estimate();
  CHECK(estimate.lambda_max_nm == Approx(540).margin(15));
  CHECK(estimate.se_nm < 15);
}

TEST_CASE("scans at different states of adaptation share one peak") {
  const Visits dark = {exact_visit(436.3, 400), exact_visit(436.3, 480), exact_visit(436.3, 500)};
  const Visits adapted = {exact_visit(436.3, 440, 1), exact_visit(436.3, 480, 1)};
  const PeakInterval estimate = *PeakPosterior({dark, adapted}, govardovskii_template).estimate();
  CHECK(estimate.lambda_max_nm == Approx(436.3).margin(0.02));
}

TEST_CASE("a drift that levels off is followed, not only a straight one") {
  const auto truth = [](double time_s) { return 0.5 * (std::exp(-time_s / 100) - 1); };
  Visits visits;
  for (int i = 0; i <= 20; ++i) {
    visits.push_back(
        {440, 2 + truth(15 * i) + 0.005 * std::sin(i * i), Visit::Kind::kValue, 15.0 * i});
  }
  const SensitivityDrift drift = *SensitivityDrift::fit(visits, 440);
  for (const double time_s : {0, 40, 100, 220, 300})
    CHECK(drift.at(time_s) == Approx(truth(time_s)).margin(0.015));
  CHECK(!SensitivityDrift::fit(visits, 480));
}

TEST_CASE("a Naka-Rushton series is read backwards between its noise and its saturation") {
  const auto response = [](double log_quanta) {
    return 50 / (1 + std::pow(10, -1.5 - log_quanta));
  };
  std::vector<SeriesFlash> series;
  for (int i = -15; i <= 3; ++i) series.push_back({i / 3.0, std::max(response(i / 3.0), 0.1)});
  const IntensityCurve fitted = *IntensityCurve::fit(series);
  CHECK(fitted.greatest_response() < 48);
  for (const double log_quanta : {-3.5, -2.5, -1.5, -0.8}) {
    CHECK(fitted.log_quanta(response(log_quanta)) == Approx(log_quanta).margin(0.01));
  }
  for (SeriesFlash& flash : series) flash.peak = 0.1;
  CHECK(!IntensityCurve::fit(series));
}

}  // namespace photorig::test
