// Scans on cells and benches with one flaw each.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "host/numerics/moments.h"
#include "tests/quality/checked_run.h"

namespace photorig::test {
namespace {

const std::string kWavelengths =
    "wavelengths_nm = [320, 340, 360, 380, 400, 420, 440, 460, 480, 500, 520, 540, 560, 580, 600, "
    "620]\n";
const std::string kRamps = "protocol = 'spectral-scan'\ncriteria = [5, 10, 15]\n" + kWavelengths;
const std::string kQuickRamps = kRamps + "interval_s = 1\n";

double truth(const CsvRow& row) {
  return std::log10(pigment_template(436, row.number("wavelength_nm")) /
                    pigment_template(436, 440));
}

// Of a blue cell.
void check_curve(const Csv& curve, double tolerance_log) {
  REQUIRE(rows_where(curve, "status", "ok").size() >= 4);
  for (const CsvRow& row : curve) {
    CAPTURE(row.text("wavelength_nm"), row.text("status"));
    if (row.text("status") == "ok") {
      CHECK(row.number("log_sensitivity") == Approx(truth(row)).margin(tolerance_log));
    } else {
      CHECK(row.text("status") == "not_reached");
      CHECK(row.number("log_bound") > truth(row));
    }
  }
}

// For a curve that need not hold the peak.
double worst_error(const Csv& curve) {
  const Csv values = rows_where(curve, "status", "ok");
  const double largest = truth(std::ranges::max(values, {}, truth));
  double worst = 0;
  for (const CsvRow& row : values)
    worst = std::max(worst, std::abs(row.number("log_sensitivity") - truth(row) + largest));
  return worst;
}

Csv raw_table(const Lab& lab, const std::string& table) {
  REQUIRE(lab.photorig({"export", "s.prig", "--raw", "--force", "--out", "raw"}).status == 0);
  return lab.table(table, "raw");
}

}  // namespace

TEST_CASE("a sound scan of any kind gives one curve, passes its checks, and plays nothing twice") {
  const std::string experiment = GENERATE(
      as<std::string>{}, kQuickRamps, kQuickRamps + "method = 'flashes'\nsample_rate_hz = 1000",
      "protocol = 'flash-scan'\ninterval_s = 1\n" + kWavelengths,
      "protocol = 'find-peak'\ncriteria = 10\n" + kWavelengths);
  CAPTURE(experiment);
  const CheckedRun run(experiment, "bee-blue");
  const Csv curve = run.lab.table("sensitivity");
  REQUIRE(rows_where(curve, "log_sensitivity", "0").size() == 1);
  CHECK(worst_error(curve) < 0.06);
  CHECK(run.lab.table("quality").size() == 8);
  CHECK(rows_where(run.lab.table("quality"), "verdict", "ok").size() == 8);
  CHECK(rows_where(run.lab.table("spectral_readings"), "status", "spike").empty());
}

TEST_CASE("a spike is no reading, and the ramp that it spoils is played again") {
  const double height_mv = GENERATE(8, 20, 45, -20);
  CAPTURE(height_mv);
  const CheckedRun run(kQuickRamps, "bee-blue",
                       fmt::format("spike_rate_hz = 1\nspike_mv = {}", height_mv), 14);
  check_curve(run.lab.table("sensitivity"), 0.06);
  for (const char* criterion : {"5", "10", "15"})
    check_curve(rows_where(run.lab.table("spectral"), "criterion", criterion), 0.08);
  const Csv spoilt = rows_where(run.lab.table("spectral_readings"), "status", "spike");
  CHECK(!spoilt.empty());
  CHECK(run.lab.table("sweeps").size() == 16 + spoilt.size() / 3);
  CHECK(run.has("spikes", "corrected"));
  CHECK_THAT(run.said, !mentions("warning"));
  // What was played follows from the recording alone.
  CHECK(run.lab.photorig({"rerun", "s.prig", "--out", "again.prig"}).status == 0);
  CHECK(rows_where(raw_table(run.lab, "spectral_readings"), "status", "spike").empty());
}

TEST_CASE("a wide jump that crosses only a lower criterion is no reading either") {
  const double width_s = GENERATE(0.001, 0.004, 0.013);
  const CheckedRun run(
      "protocol = 'spectral-scan'\ncriteria = [0.7, 10]\nwavelengths_nm = [620, 440]", "bee-blue",
      fmt::format("noise_mv = 0.02\n[simulation.faults]\nscript = '0.68 test-pulse {}'", width_s));
  CHECK(run.lab.table("sweeps").size() == 3);
  CHECK(run.lab.table("sensitivity").back().text("status") == "not_reached");
}

TEST_CASE("a jump whenever the shutter opens is pick-up, and no cause to play a ramp again") {
  std::string script;
  for (int ramp = 0; ramp < 5; ++ramp) script += fmt::format("{}.548 test-pulse 0.001;", ramp);
  const CheckedRun run(
      "protocol = 'spectral-scan'\ncriteria = [0.7, 10]\nwavelengths_nm = 620\nrepeats = "
      "5\ninterval_s = 1",
      "bee-blue", "noise_mv = 0.02\n[simulation.faults]\nscript = '" + script + "0 mark start'");
  CHECK(run.has("pick_up", "corrected"));
  CHECK(rows_where(run.lab.table("spectral_readings"), "status", "not_reached").size() == 10);
  CHECK(run.lab.table("sweeps").size() == 5);
}

TEST_CASE("a ramp that spikes keep spoiling is given up after four plays") {
  const CheckedRun run("protocol = 'spectral-scan'\ncriteria = 10\nwavelengths_nm = [600, 620]",
                       "bee-blue", "spike_rate_hz = 30\nspike_mv = 30");
  CHECK(run.lab.table("sweeps").size() == 8);
  CHECK(rows_where(run.lab.table("sensitivity"), "status", "spike").size() == 2);
  CHECK(run.warns("spikes"));
}

TEST_CASE("spikes mislead neither a search for the peak nor flashes") {
  const std::string cell = "spike_rate_hz = 1\nspike_mv = 20";
  const CheckedRun search("protocol = 'find-peak'\ncriteria = 10\n" + kWavelengths, "bee-blue",
                          cell);
  CHECK(search.lab.table("peak_search").back().number("lambda_max_nm") == Approx(436).margin(3));
  CHECK(search.has("spikes", "corrected"));
  const CheckedRun flashes("protocol = 'flash-scan'\ninterval_s = 1\n" + kWavelengths, "bee-blue",
                           cell);
  check_curve(flashes.lab.table("sensitivity"), 0.1);
}

TEST_CASE("hum is kept out of a scan's curve, and is not taken for a second pigment") {
  const int mains_hz = GENERATE(50, 60);
  const CheckedRun run(kRamps + "repeats = 3", "bee-blue",
                       fmt::format("hum_mv = 0.8\nhum_hz = {}", mains_hz));
  check_curve(run.lab.table("sensitivity"), 0.04);
  CHECK(run.warns("hum"));
  CHECK_THAT(run.said, mentions(fmt::format("at {} Hz", mains_hz)));
  CHECK(run.findings("hum").at(0).number("value") == Approx(0.8 / std::sqrt(2)).epsilon(0.1));
  const Ended fit = run.lab.photorig({"fit", "pigment", "s.prig"});
  CHECK_THAT(fit.out + fit.err, !mentions("one pigment does not explain"));
}

TEST_CASE("repeats or a reference take run-down out of a scan's curve") {
  const std::string keys = GENERATE("repeats = 2", "reference_nm = 440");
  const CheckedRun run(kRamps + keys, "bee-blue", "drift_log_per_s = -0.004");
  check_curve(run.lab.table("sensitivity"), 0.06);
  CHECK(run.has("run_down", "corrected"));
  CHECK(run.findings("run_down").at(0).number("value") == Approx(-0.24).margin(0.05));
  CHECK(worst_error(raw_table(run.lab, "sensitivity")) > 0.06);
}

TEST_CASE("a sensitivity that jumps about is counted in the errors, and named") {
  const CheckedRun run(kQuickRamps + "reference_nm = 440\nreference_every = 2\nrepeats = 2",
                       "bee-blue", "gain_noise_log = 0.15");
  CHECK(run.warns("run_down"));
  CHECK(rows_where(run.lab.table("sensitivity"), "wavelength_nm", "500").at(0).number("se") > 0.05);
}

TEST_CASE("whole ramps scatter less than any one criterion in bump noise") {
  std::string scan =
      "protocol = 'spectral-scan'\ncriteria = [5, 10, 15]\ninterval_s = 0.6\nwavelengths_nm = [380";
  for (int nm = 381; nm < 500; ++nm) scan += fmt::format(", {}", nm);
  const CheckedRun run(scan + "]", "bee-blue", "bump_area_mv_ms = 6");
  const auto scatter = [](const Csv& curve) {
    Moments errors;
    for (const CsvRow& row : rows_where(curve, "status", "ok"))
      errors.add(row.number("log_sensitivity") - truth(row));
    return errors.sd().value();
  };
  for (const char* criterion : {"5", "10", "15"}) {
    CHECK(scatter(run.lab.table("sensitivity")) <
          0.8 * scatter(rows_where(run.lab.table("spectral"), "criterion", criterion)));
  }
}

TEST_CASE("a flash scan's scouting flashes measure its run-down") {
  const CheckedRun run("protocol = 'flash-scan'\nsample_rate_hz = 1000\n" + kWavelengths,
                       "bee-blue", "drift_log_per_s = -0.004");
  check_curve(run.lab.table("sensitivity"), 0.06);
  CHECK(run.findings("run_down").at(0).number("value") == Approx(-0.24).margin(0.06));
}

TEST_CASE("one run says that it cannot see run-down, and is the less sure the later a point") {
  const CheckedRun run(kRamps, "bee-blue");
  CHECK(run.findings("run_down").at(0).text("value").empty());
  CHECK_THAT(run.findings("run_down").at(0).text("text"), mentions("cannot see run-down"));
  const Csv curve = run.lab.table("sensitivity");
  CHECK(rows_where(curve, "wavelength_nm", "320").at(0).number("se") >
        1.3 * rows_where(curve, "wavelength_nm", "460").at(0).number("se"));
}

TEST_CASE("a scan measures its baseline's drift, and warns of a large one") {
  const CheckedRun run(kRamps, "bee-blue", "drift_mv_per_s = 0.2");
  check_curve(run.lab.table("sensitivity"), 0.06);
  CHECK(run.findings("drift").at(0).number("value") == Approx(12).epsilon(0.02));
  CHECK(run.warns("drift"));
}

TEST_CASE("a cell that answers in the other direction is told so, with what to set") {
  const auto [preset, cell] = GENERATE(table<std::string, std::string>(
      {{"limulus-ventral", ""}, {"bee-blue", "inverted = true\nrest_mv = -30"}}));
  CAPTURE(preset);
  const CheckedRun run(kQuickRamps, preset, cell);
  CHECK(run.warns("polarity"));
  CHECK_THAT(run.said, mentions("at 320 nm"));
  CHECK_THAT(run.said, mentions("Set criteria = [-5, -10, -15]"));
  CHECK(rows_where(run.lab.table("sensitivity"), "status", "ok").empty());
}

TEST_CASE("a scan whose every sweep is clipped is still told the true cause") {
  const auto [criterion, cause] = GENERATE(
      table<int, std::string>({{10, "polarity: at 500 nm the cell answers light by going down"},
                               {-10, "too slow for this ramp"}}));
  const Lab lab;
  lab.write("e.toml", fmt::format("protocol = 'spectral-scan'\nwavelengths_nm = 500\ncriteria = {}",
                                  criterion));
  CHECK_THAT(
      lab.photorig({"run", "e.toml", "--rig=sim:limulus-ventral", "--out=s.prig", "--speed=max"})
          .err,
      mentions(cause));
  CHECK_THAT(lab.photorig({"export", "s.prig", "--out=s"}).err, mentions(cause));
}

TEST_CASE("criteria below 0 measure a cell that goes down") {
  const CheckedRun run("protocol = 'spectral-scan'\ncriteria = [-5, -10, -15]\n" + kWavelengths,
                       "bee-blue", "inverted = true\nspike_rate_hz = 1\nspike_mv = -20");
  check_curve(run.lab.table("sensitivity"), 0.06);
  CHECK(run.has("polarity", "ok"));
}

TEST_CASE("flashes and ramps that come before the cell has recovered are named") {
  const std::string scan =
      "protocol = 'spectral-scan'\ncriteria = [5, 10]\nsample_rate_hz = 1000\n" + kWavelengths;
  CHECK(
      CheckedRun(scan + "method = 'flashes'\ninterval_s = 0.5", "limulus").warns("not_recovered"));
  CHECK(CheckedRun(scan + "method = 'flashes'", "limulus").has("not_recovered", "ok"));
  CHECK(CheckedRun(kRamps + "interval_s = 0.5", "bee-blue", "lead_k = 0.05\nlead_tau_s = 8")
            .warns("not_recovered"));
}

TEST_CASE("a ramp's sweep that ends before the response is cut short") {
  CHECK(CheckedRun(kRamps, "limulus").warns("cut_short"));
}

TEST_CASE("a scouting flash that is too dim to be placed is not taken for run-down") {
  const CheckedRun run("protocol = 'flash-scan'\nsample_rate_hz = 500\n" + kWavelengths, "bee-blue",
                       "lambda_max_nm = 367.4", 18);
  const Csv values = rows_where(run.lab.table("sensitivity"), "status", "ok");
  REQUIRE(values.size() >= 6);
  for (const CsvRow& row : values) {
    const double expected = std::log10(pigment_template(367.4, row.number("wavelength_nm")) /
                                       pigment_template(367.4, 360));
    CHECK(row.number("log_sensitivity") == Approx(expected).margin(0.1));
  }
}

}  // namespace photorig::test
