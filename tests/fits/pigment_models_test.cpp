// Cells that are not one pure pigment, in tables and in visits without a rig.
#include <fmt/format.h>

#include <cmath>

#include "host/methods/models/pigment/pigment_fit.h"
#include "host/methods/models/pigment/pigment_misfit.h"
#include "protocols/errors.h"
#include "tests/support/catch.h"
#include "tests/support/impure_cells.h"

namespace photorig::test {
namespace {

FitResult fit_table(const Sensitivity& cell, const FitOptions& options = {}, int step_nm = 10) {
  std::string text = "wavelength_nm,sensitivity\n";
  for (int nm = 340; nm <= 640; nm += step_nm) text += fmt::format("{},{}\n", nm, cell(nm));
  return fit_kind("pigment").from_table(parse_number_table({"t.csv", text}), options);
}

PigmentChoice fit_visits(const Visits& visits) {
  return PigmentChoice::fit(PigmentSpectrum::of_scans({visits}), govardovskii_template).value();
}

void check_holds(const PeakInterval& peak, double truth_nm, double within_nm) {
  CAPTURE(peak.lambda_max_nm, peak.se_nm);
  CHECK(std::abs(peak.lambda_max_nm - truth_nm) <= std::min(within_nm, 3 * peak.se_nm));
}

}  // namespace

TEST_CASE("the pigment's models have their reference values") {
  const auto shape = [](std::string_view name, std::vector<double> values, double nm) {
    return std::ranges::find(pigment_models(), name, &PigmentModel::name)
        ->shape(govardovskii_template, 540, values, nm);
  };
  CHECK(shape("self-screening", {0.3}, 600) == Approx(0.4357).margin(5e-5));
  CHECK(shape("self-screening", {1}, 600) == Approx(0.6202).margin(5e-5));
  CHECK(shape("second-pigment", {0.3, 440}, 490) == Approx(0.52081).margin(5e-6));
  CHECK(shape("filter", {2, 570, 10}, 594.8) == Approx(0.29745).margin(5e-6));
  CHECK(shape("a1-a2", {1, 30}, 600) == Approx(a2_template(540, 600)));
}

TEST_CASE("a table of an impure cell gives its pigment's peak, and names the cause") {
  const auto [model, key, value] = GENERATE(table<std::string, std::string, double>({
      {"floor", "floor_share", 0.015},
      {"self-screening", "peak_density", 1},
      {"a1-a2", "a2_share", 0.5},
      {"second-pigment", "second_peak_nm", 440},
      {"filter", "filter_edge_nm", 520},
  }));
  const int step_nm = GENERATE(5, 20);
  CAPTURE(model, step_nm);
  const FitResult fit = fit_table(impure_cell(model, 540), {}, step_nm);
  REQUIRE(fit.labels.at("model") == model);
  CHECK(fit.at("lambda_max_nm").value == Approx(540).margin(0.1));
  CHECK(fit.at(key).value == Approx(value).epsilon(0.02));
  CHECK(fit.at("rms_share_of_peak").value < 0.001);
  CHECK(!fit.labels.contains("note_model"));
}

TEST_CASE("a pigment's model can be given, and the template alone is the linear fit") {
  const FitResult plain =
      fit_table(impure_cell("second-pigment", 540), {{"--model", "template"}}, 20);
  CHECK(plain.at("lambda_max_nm").value == Approx(530.72).margin(0.005));
  CHECK_THAT(plain.warnings.at(0), mentions("one pigment does not explain"));
  const Sensitivity screened = impure_cell("self-screening", 540);
  CHECK(fit_table(screened, {{"--model", "template"}}, 20).at("lambda_max_nm").value ==
        Approx(541.87).margin(0.005));
  CHECK(fit_table(screened).warnings.empty());
  CHECK(fit_table(screened, {{"--model", "floor"}}).labels.at("model") == "floor");
  CHECK_THROWS_WITH(fit_table(screened, {{"--model", "two"}}), mentions("second-pigment"));
}

TEST_CASE("the peak of A1 and A2 pigments that lie apart is called their mean") {
  const FitResult fit = fit_table(
      [](double nm) { return 0.6 * pigment_template(500, nm) + 0.4 * a2_template(530, nm); });
  CHECK(fit.at("lambda_max_nm").value == Approx(512).margin(0.2));
  CHECK_THAT(fit.warnings.at(0), mentions("40% is A2, near 530 nm, and the rest A1, near 500"));
}

TEST_CASE("a floor under a scan does not move the pigment's peak") {
  const double peak_nm = GENERATE(360, 436, 520);
  const double floor = GENERATE(0.015, 0.06);
  CAPTURE(peak_nm, floor);
  const Sensitivity cell = [&](double nm) { return pigment_template(peak_nm, nm) + floor; };
  check_holds(fit_visits(PaperCell(cell, 0.015, 1).scan()).peak(), peak_nm, 2);
  check_holds(PaperCell(cell, 0.015, 2).search().peak.value(), peak_nm, 4);
}

TEST_CASE("a tail that no model of a pigment has does not move the peak") {
  const Sensitivity cell = [](double nm) {
    return pigment_template(400, nm) + 0.02 * (1.5 + std::sin(nm / 9));
  };
  check_holds(fit_visits(PaperCell(cell, 0.015, 1).scan(3)).peak(), 400, 2);
}

TEST_CASE("a scan of an impure cell gives its pigment's peak") {
  const std::string model = GENERATE("self-screening", "a1-a2", "second-pigment", "filter");
  const double peak_nm = GENERATE(410, 530);
  CAPTURE(model, peak_nm);
  const PigmentChoice choice = fit_visits(PaperCell(impure_cell(model, peak_nm), 0.015, 1).scan(4));
  CHECK(choice.chosen().model->name == model);
  check_holds(choice.peak(), peak_nm, 2);
}

TEST_CASE("where the data cannot choose a pigment's model, the fit says so and covers the rivals") {
  // A weak filter narrows a curve as the template does for a longer peak.
  const Sensitivity cell = [](double nm) {
    return pigment_template(520, nm) * std::pow(10, -0.3 / (1 + std::exp((nm - 540) / 12)));
  };
  const PigmentChoice choice = fit_visits(PaperCell(cell, 0.03, 1).scan());
  FitResult result;
  report_choice(choice, result);
  CHECK_THAT(result.labels.at("note_model"), mentions("cannot choose"));
  CHECK_THAT(result.labels.at("note_model"), mentions("screening filter"));
  CHECK(std::abs(choice.peak().lambda_max_nm - 520) > choice.chosen().peak.half_nm());
  CHECK(std::abs(choice.peak().lambda_max_nm - 520) < choice.peak().half_nm());
}

TEST_CASE("a cell that departs from the template in no known way has the peak of the linear fit") {
  const double peak_nm = GENERATE(470, 540);
  CAPTURE(peak_nm);
  const Sensitivity cell = [&](double nm) {
    const double own = pigment_template(peak_nm, nm);
    return own +
           0.1 * std::sqrt(own) * std::min(4 * own, 1.0) * (0.3 + std::sin((nm - peak_nm) / 17));
  };
  const FitResult table = fit_table(cell, {}, 1);
  CHECK(table.labels.at("model") == "template");
  CHECK_THAT(table.labels.at("note_model"), mentions("as real cells do"));
  CHECK(table.warnings.empty());
  // Rows that were interpolated say no more than those they came from.
  CHECK(*table.at("lambda_max_nm").se ==
        Approx(*fit_table(cell).at("lambda_max_nm").se).epsilon(0.2));

  const PigmentChoice scan = fit_visits(PaperCell(cell, 0.015, 1).scan(4));
  CHECK(scan.chosen().model == &template_alone());
  check_holds(scan.peak(), table.at("lambda_max_nm").value, 1.5);
  // No repeats lessen the departure.
  CHECK(scan.peak().se_nm > 1);
  CHECK(scan.peak().se_nm < 4);
}

TEST_CASE("a noisy table is told of its noise, and not of a second pigment") {
  const FitResult fit =
      fit_table([](double nm) { return pigment_template(480, nm) + 0.15 * std::sin(nm * nm); });
  CHECK_THAT(fit.warnings.at(0), mentions("as noise does"));
  CHECK(std::abs(fit.at("lambda_max_nm").value - 480) < 3 * *fit.at("lambda_max_nm").se);
}

TEST_CASE("a pigment's fit has the chosen model's curve on a fine grid") {
  const Sensitivity cell = impure_cell(GENERATE("template", "self-screening"), 540);
  const FitResult fit = fit_table(cell);
  const FitTable& curve = fit.tables.back();
  REQUIRE(curve.name == "curve");
  REQUIRE(curve.rows.size() == 201);
  for (const std::vector<double>& row : curve.rows)
    CHECK(row[1] == Approx(std::log10(cell(row[0]) / cell(540))).margin(0.002));
}

TEST_CASE("a visit with a large error hardly moves a pigment's peak") {
  Visits visits = PaperCell(impure_cell("template", 436), 0.015, 1).scan();
  const PeakInterval before = fit_visits(visits).peak();
  Visit& flank = *std::ranges::find(visits, 500, &Visit::wavelength_nm);
  flank.log_sensitivity += 0.3;
  flank.se_log = 0.3;
  const PeakInterval after = fit_visits(visits).peak();
  CHECK(after.lambda_max_nm == Approx(before.lambda_max_nm).margin(0.3));
  CHECK(after.se_nm < 1.5 * before.se_nm);
}

TEST_CASE("repeats take run-down out of a pigment's peak") {
  const PigmentChoice choice =
      fit_visits(PaperCell(impure_cell("template", 436), 0.015, 1, -0.24).scan(2));
  CHECK(choice.chosen().curve.run_down_log_per_min() == Approx(-0.24).margin(0.02));
  check_holds(choice.peak(), 436, 0.6);
}

TEST_CASE("a reading far above its neighbours stands out, and no part of a pigment's curve does") {
  for (const PigmentModel& model : pigment_models()) {
    for (const double peak_nm : {310, 360, 450, 560, 650}) {
      const Visits scan = PaperCell(impure_cell(std::string(model.name), peak_nm), 0.1, 1).scan();
      CHECK(std::ranges::none_of(scan, [&](const Visit& each) { return stands_out(each, scan); }));
    }
  }
  Visits scan = PaperCell(impure_cell("template", 436), 0.015, 1).scan();
  Visit& spoilt = scan.at(GENERATE(std::size_t{2}, std::size_t{13}, std::size_t{15}));
  spoilt.kind = Visit::Kind::kValue;
  spoilt.log_sensitivity += 1.5;
  for (const Visit& each : scan) CHECK(stands_out(each, scan) == (&each == &spoilt));
}

TEST_CASE("a search with values at two wavelengths goes on to a third, whatever the pigment") {
  std::vector<double> offered;
  for (int nm = 320; nm <= 620; nm += 20) offered.push_back(nm);
  for (int peak_nm = 340; peak_nm <= 560; peak_nm += 4) {
    Visits visits;
    for (double nm = 400; visits.size() < 5;) {
      const double log = 2.3 + std::log10(pigment_template(peak_nm, nm));
      visits.push_back(
          {nm, std::max(log, 0.2), log > 0.2 ? Visit::Kind::kValue : Visit::Kind::kUpperBound});
      if (PigmentSpectrum::of_scans({visits}).contrasts() == 2) break;
      nm = search_step(visits, offered, [](double) { return 0.2; }, 1).next_nm.value();
    }
    CAPTURE(peak_nm);
    CHECK(PigmentSpectrum::of_scans({visits}).contrasts() == 2);
  }
}

TEST_CASE("noise alone is not taken for a second pigment") {
  for (std::uint64_t seed = 1; seed <= 10; ++seed) {
    const Visits visits =
        PaperCell(impure_cell("template", 480), seed % 2 == 0 ? 0.05 : 0.15, seed).scan();
    const PigmentChoice choice = fit_visits(visits);
    CHECK(choice.chosen().model == &template_alone());
    CHECK(!misfit_warning(choice));
  }
}

}  // namespace photorig::test
