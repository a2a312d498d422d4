// What spoils pulses and steps is corrected, counted or named.
#include <cmath>

#include "tests/quality/checked_run.h"

namespace photorig::test {
namespace {

const std::string kFlashes =
    "protocol = 'pulse'\namplitudes = 0.003\nwidth_ms = 5\nsweep_ms = 100\n";
const std::string kOnLimulus =
    "protocol = 'pulse'\nmean_levels = 0.1\nwidth_ms = 24\nsample_rate_hz = 1000\n";

// Of a bee's average from its equations, both from their baselines.
double rms_error(const Csv& average, double amplitude) {
  const std::vector<double> expected = kBee.pulse_mv(0, amplitude, 0.005, 0.1, 0.0002);
  double baseline = 0;
  for (const CsvRow& row : std::span(average).first(500)) baseline += row.number("mean") / 500;
  double squares = 0;
  for (std::size_t i = 0; i < average.size(); ++i)
    squares +=
        std::pow(average[i].number("mean") - baseline - (i < 500 ? 0 : expected.at(i - 500)), 2);
  return std::sqrt(squares / static_cast<double>(average.size()));
}

}  // namespace

TEST_CASE("hum that keeps step with the sweeps is taken out of their average") {
  const std::string mains = GENERATE("50", "60", "50.03");
  const CheckedRun run(kFlashes + "repeats = 100", "bee-blue", "hum_mv = 0.5\nhum_hz = " + mains);
  const double hum_rms = 0.5 / std::numbers::sqrt2;
  CHECK(rms_error(run.average(), 0.003) < hum_rms / 10);
  CHECK(run.has("hum", "corrected"));
  CHECK(run.findings("hum").at(0).number("value") == Approx(hum_rms).epsilon(0.05));
  CHECK_THAT(run.said, !mentions("warning"));

  REQUIRE(run.lab.photorig({"export", "s.prig", "--out", "raw", "--raw"}).status == 0);
  CHECK(rms_error(run.average("raw"), 0.003) > hum_rms / 3);
}

TEST_CASE("spikes are bridged before they reach an average") {
  const CheckedRun run(kFlashes + "repeats = 30", "bee-blue", "spike_rate_hz = 4\nspike_mv = 30");
  // White noise alone leaves 0.027 mV, and the spikes would leave 0.4.
  CHECK(rms_error(run.average(), 0.003) < 0.12);
  CHECK(run.has("spikes", "corrected"));
  CHECK(run.findings("spikes").at(0).number("value") == Approx(4).margin(2));
}

TEST_CASE("a sweep that ends before the response gives no transfer function") {
  const CheckedRun run(
      kOnLimulus +
          "amplitudes = [0.06, -0.06]\nsweep_ms = 400\nrepeats = 20\nadapt_s = 10\n"
          "interval_s = 1.6",
      "limulus");
  CHECK(run.warns("cut_short"));
  CHECK(run.bode().empty());
  CHECK(run.said.find("cut_short") == run.said.rfind("cut_short"));
}

TEST_CASE("drift is taken out of pulses of one sign") {
  const std::string pulses =
      kOnLimulus + "amplitudes = 0.06\nsweep_ms = 1500\nrepeats = 50\nadapt_s = 30";
  const CheckedRun run(pulses, "limulus",
                       GENERATE("drift_mv_per_s = 0.02", "drift_mv_per_s = -0.04"));
  const CsvRow lowest = run.bode().at(0);
  // A pulse of one sign is 3% below the closed form, so the truth is the same run without drift.
  CHECK(miss(lowest, CheckedRun(pulses, "limulus").bode().at(0).number("gain")) < 1);
  CHECK(lowest.number("gain_se") < 1);
  CHECK(run.has("drift", "corrected"));
  CHECK_THAT(run.said, !mentions("warning"));
  // The scatter is the noise's, and not the drift's.
  CHECK(run.average().at(0).number("sd") < 0.2);
}

TEST_CASE("a single step loses the drift that its baseline shows") {
  const CheckedRun run(
      "protocol = 'pulse'\namplitudes = 0.01\nwidth_ms = 4000\nbefore_ms = 3000\nsweep_ms = 6000\n"
      "sample_rate_hz = 1000",
      "bee-blue", "drift_mv_per_s = 0.2");
  const Csv step = run.average();
  double change = 0;
  for (std::size_t i = 0; i < 500; ++i)
    change += (step[step.size() - 1 - i].number("mean") - step[i].number("mean")) / 500;
  CHECK(change == Approx(0).margin(0.15));
}

TEST_CASE("flashes are taken back to the size that they had before the cell ran down") {
  const CheckedRun run(
      "protocol = 'pulse'\namplitudes = 0.03\nwidth_ms = 5\nsweep_ms = 100\nrepeats = 300",
      "bee-blue", "gain_noise_log = 0\ndrift_log_per_s = -0.0012");
  CHECK(run.has("run_down", "corrected"));
  // The mean response is 9% smaller, which would leave 0.12 mV.
  CHECK(rms_error(run.average(), 0.03) < 0.03);
}

TEST_CASE("pick-up at a pulse's onset is named") {
  CHECK(CheckedRun(kFlashes + "repeats = 20", "bee-blue", "artefact_mv = 0.5").warns("pick_up"));
}

TEST_CASE("a receptor without delay is not taken for pick-up") {
  const CheckedRun run(
      "protocol = 'pulse'\namplitudes = 0.1\nwidth_ms = 10000\nsweep_ms = 12000\nsample_rate_hz = "
      "500",
      "limulus-adapting");
  CHECK_THAT(run.said, !mentions("warning"));
}

TEST_CASE("flashes that come before the cell has recovered are named") {
  const std::string flashes =
      "protocol = 'pulse'\namplitudes = 1\nwidth_ms = 20\nsweep_ms = 400\nrepeats = 10\n"
      "sample_rate_hz = 1000\n";
  CHECK(CheckedRun(flashes, "limulus").warns("not_recovered"));
  CHECK_FALSE(CheckedRun(flashes + "interval_s = 20", "limulus").has("not_recovered", "warning"));
}

TEST_CASE("pulses that are no small signals are named") {
  CHECK(
      CheckedRun("protocol = 'pulse'\nmean_levels = 0.1\namplitudes = [0.02, 0.9]\nwidth_ms = 15\n"
                 "sweep_ms = 200\nrepeats = 10",
                 "bee-blue")
          .warns("nonlinear"));
}

TEST_CASE("the distortion of strong pulses of one sign is in their errors") {
  const CheckedRun run(
      std::string(
          "protocol = 'pulse'\nmean_levels = 0.1\nwidth_ms = 4\nsweep_ms = 150\nrepeats = 100\n"
          "sample_rate_hz = 1000\nfrequencies_hz = [10, 20, 40]\namplitudes = ") +
          GENERATE("0.08", "-0.08"),
      "bee-blue");
  REQUIRE(run.bode().size() == 3);
  // The gains are off by 6%, and noise gives them 1%.
  for (const CsvRow& row : run.bode()) {
    CHECK(miss(row, kBee.transfer(0.1, row.number("frequency_hz")).gain) < 2);
    CHECK(row.number("gain_se") < 0.1 * row.number("gain"));
  }
}

TEST_CASE("pick-up that is over before a flash's peak is counted in the average's error") {
  const CheckedRun run(
      "protocol = 'pulse'\namplitudes = 0.02\nwidth_ms = 5\nsweep_ms = 100\nrepeats = 30",
      "bee-blue", "artefact_mv = 0.5");
  CHECK_THAT(run.said, !mentions("warning"));
  const Csv average = run.average();
  // 1 ms into the flash the cell has not yet answered.
  const CsvRow& lit = average.at(505);
  const double jump = lit.number("mean") - average[490].number("mean");
  CHECK(jump > 0.4);
  CHECK(lit.number("sem") == Approx(jump).epsilon(0.5));
  CHECK(average[490].number("sem") < 0.05);
}

TEST_CASE("the examples get no warning from any check") {
  const auto [file, preset] = GENERATE(
      std::pair("pulse.toml", "limulus"), std::pair("sine.toml", "limulus"),
      std::pair("multisine.toml", "limulus"), std::pair("pinter.toml", "limulus"),
      std::pair("marimont.toml", "limulus"), std::pair("thorson.toml", "limulus-adapting"));
  const CheckedRun run(read_file(example(file)), preset);
  CAPTURE(file, run.said);
  CHECK_FALSE(run.lab.table("quality").empty());
  CHECK(rows_where(run.lab.table("quality"), "verdict", "warning").empty());
}

}  // namespace photorig::test
