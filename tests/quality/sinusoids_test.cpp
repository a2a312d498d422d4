// What spoils sinusoids and multisines is corrected, counted or named.
#include "tests/quality/checked_run.h"

namespace photorig::test {
namespace {

const std::string kSine = "protocol = 'sine'\nmean_levels = 0.1\n";
const std::string kSteadyGain = "gain_noise_log = 0\n";

double bee_gain(const CsvRow& row) { return kBee.transfer(0.1, row.number("frequency_hz")).gain; }

}  // namespace

TEST_CASE("drift is taken out of a sinusoid of two cycles") {
  const CheckedRun run(read_file(example("thorson.toml")), "limulus-adapting",
                       GENERATE("drift_mv_per_s = 0.0005", "drift_mv_per_s = -0.001"));
  // Thorson's sites at this level, linearised.
  CHECK(run.bode().at(0).number("gain") == Approx(2.064).epsilon(0.02));
  CHECK(run.bode().at(0).number("phase_deg") == Approx(27).margin(1.5));
  CHECK(run.findings("drift").back().text("verdict") == "corrected");
  CHECK_THAT(run.said, !mentions("warning"));
}

TEST_CASE("a response that goes down starts from half a turn") {
  const CheckedRun run(
      "protocol = 'sine'\nmean_levels = 0.002\nmodulation = 0.4\nadapt_s = 10\n"
      "frequencies_hz = [0.2, 0.5, 1, 2]\nsample_rate_hz = 200",
      "limulus-ventral");
  const Csv bode = run.bode();
  CHECK(bode.at(0).number("phase_deg") == Approx(-180).margin(40));
  CHECK(bode.at(3).number("phase_deg") == Approx(-300).margin(60));
}

TEST_CASE("a curve that begins on its steep flank may be off by turns") {
  const CheckedRun run(
      "protocol = 'sine'\nmean_levels = 0.01\nmodulation = 0.2\nfrequencies_hz = [3, 5]\n"
      "adapt_s = 20\nsample_rate_hz = 1000",
      "limulus");
  CHECK(run.warns("phase_turn"));
}

TEST_CASE("noise has no phase") {
  const CheckedRun run(kSine +
                           "modulation = 0.2\nfrequencies_hz = [1, 2, 5, 10, 20]\nadapt_s = 20\n"
                           "sample_rate_hz = 1000",
                       "limulus");
  const Csv bode = run.bode();
  for (const CsvRow& row : std::span(bode).first(3)) {
    CHECK(row.number("phase_deg") ==
          Approx(limulus_transfer(0.1, row.number("frequency_hz")).phase_deg).margin(8));
  }
  CHECK(bode.at(4).text("phase_deg").empty());
  CHECK(bode.at(4).text("phase_se_deg").empty());
}

TEST_CASE("a sinusoid on the mains is named beforehand, and its error holds the hum") {
  const auto [mains, played] = GENERATE(std::pair("50.02", "50"), std::pair("60", "60"));
  const CheckedRun run(kSine + "modulation = 0.2\nfrequencies_hz = [10, 20, " + played + "]",
                       "bee-blue", std::string("hum_mv = 0.2\nhum_hz = ") + mains);
  CHECK_THAT(run.said, mentions("cannot be told from the hum"));
  CHECK(run.warns("hum"));
  CHECK(run.findings("hum").at(0).number("value") ==
        Approx(0.2 / std::numbers::sqrt2).epsilon(0.1));
  CHECK(miss(run.bode().at(2), bee_gain(run.bode().at(2))) < 2);
}

TEST_CASE("hum near a sinusoid is kept out of its gain and its cycle average") {
  const std::string cell = kSteadyGain + "bump_area_mv_ms = 0\nnoise_mv = 0.02\n";
  const std::string sine = kSine + "modulation = 0.05\nfrequencies_hz = [10, 43]";
  const CheckedRun run(sine, "bee-blue", cell + "hum_mv = 1");
  for (const CsvRow& row : run.bode())
    CHECK(row.number("gain") * 0.005 == Approx(bee_gain(row) * 0.005).margin(0.03));
  const Csv cycle = run.average();
  const Csv clean = CheckedRun(sine, "bee-blue", cell).average();
  for (std::size_t i = 0; i < cycle.size(); i += 7)
    CHECK(cycle[i].number("mean") == Approx(clean.at(i).number("mean")).margin(0.1));
  CHECK(run.has("hum", "corrected"));
  CHECK_THAT(run.said, !mentions("warning"));
}

TEST_CASE("a gain that wanders is not stopped early on an error that is too small") {
  int held = 0;
  for (int seed = 1; seed <= 10; ++seed) {
    const CheckedRun run(kSine +
                             "modulation = 0.2\nfrequencies_hz = [10, 30, 45]\nsettle_s = 0.2\n"
                             "adapt_s = 0.5\ncycles = 500\nprecision = 0.01\nsample_rate_hz = 1000",
                         "bee-blue", "", seed);
    for (const CsvRow& row : run.bode()) held += miss(row, bee_gain(row)) < 1.96 ? 1 : 0;
  }
  // Independent cycles would give about 14.
  CHECK(held >= 25);
}

TEST_CASE("noisy blanks do not keep a sinusoid from stopping early") {
  // White noise of 1 mV gives the blanks' 400 samples an error of 4% of this response.
  const CheckedRun run(kSine +
                           "modulation = 0.2\nfrequencies_hz = 20\nadapt_s = 1\ncycles = 1000\n"
                           "precision = 0.02\nartefact_sweeps = 2\nsample_rate_hz = 1000",
                       "bee-blue", kSteadyGain + "noise_mv = 1\n[light]\nthrough_shutter = true");
  const CsvRow row = run.bode().at(0);
  CHECK(row.number("n") < 200);
  CHECK(row.number("gain_se") > 0.025 * row.number("gain"));
  CHECK_THAT(run.findings("pick_up").at(0).text("text"), mentions("Raise artefact_sweeps"));
}

TEST_CASE("a large loss that only the baseline shows is named") {
  const std::string sine = kSine +
                           "modulation = 0.2\nfrequencies_hz = [5, 10, 20, 40]\nadapt_s = 1\n"
                           "cycles = [100, 200, 400, 800]\nsample_rate_hz = 1000";
  const CheckedRun failing(sine, "bee-blue", "slow_noise_mv = 0.9\ndrift_log_per_s = -0.002");
  CHECK(failing.warns("run_down"));
  CHECK_THAT(failing.said, mentions("the baseline sinks"));
  CHECK_FALSE(CheckedRun(sine, "bee-blue", "slow_noise_mv = 0.9").has("run_down", "warning"));
}

TEST_CASE("pick-up in a sinusoid is named, and blanks take it out") {
  const std::string sine = kSine +
                           "modulation = 0.2\nfrequencies_hz = [1, 2, 4, 6, 8]\nadapt_s = 20\n"
                           "cycles = 50\nsample_rate_hz = 500\n";
  const std::string cell = GENERATE("artefact_mv = 1\n", "artefact_mv = -2\n");
  const CheckedRun named(sine, "limulus", cell);
  CHECK(named.warns("pick_up"));
  const CheckedRun blanked(sine + "artefact_sweeps = 30", "limulus",
                           cell + "[light]\nthrough_shutter = true");
  CHECK(blanked.has("pick_up", "corrected"));
  const Csv bode = blanked.bode();
  REQUIRE(bode.size() == 5);
  for (const CsvRow& row : std::span(bode).subspan(2)) {
    CHECK(row.number("gain") ==
          Approx(limulus_transfer(0.1, row.number("frequency_hz")).gain).margin(0.8));
  }
}

TEST_CASE("pick-up that holds the phase still on the flank is named") {
  const std::string sine = kSine +
                           "modulation = 0.2\nfrequencies_hz = [10, 20, 40, 65, 80, 95]\n"
                           "cycles = 100\nadapt_s = 1\nsettle_s = 0.3\nsample_rate_hz = 2000";
  CHECK(CheckedRun(sine, "bee-blue", GENERATE("artefact_mv = 1", "artefact_mv = 3"))
            .warns("pick_up"));
  CHECK_THAT(CheckedRun(sine, "bee-blue").said, !mentions("warning"));
}

TEST_CASE("a sinusoid says that its errors leave a small pick-up out, and blanks take it away") {
  const std::string sine = kSine +
                           "modulation = 0.2\nfrequencies_hz = 20\ncycles = 2000\nadapt_s = 1\n"
                           "sample_rate_hz = 1000\n";
  // It turns the phase by 2 degrees, and the noise of 100 s by 0.3.
  const std::string cell =
      "slow_noise_mv = 0.8\nartefact_mv = 0.4\n[light]\nthrough_shutter = true";
  const CheckedRun bare(sine, "bee-blue", cell);
  const CsvRow check = rows_where(bare.lab.table("quality"), "check", "pick_up").at(0);
  CHECK(check.text("value").empty());
  CHECK_THAT(check.text("text"), mentions("the errors leave it out"));
  const CsvRow row = CheckedRun(sine + "artefact_sweeps = 500", "bee-blue", cell).bode().at(0);
  CHECK(row.number("phase_deg") == Approx(kBee.transfer(0.1, 20).phase_deg).margin(1));
}

TEST_CASE("hum that is lost in the noise is not taken for distortion") {
  for (int seed = 1; seed <= 4; ++seed) {
    const CheckedRun run(
        "protocol = 'multisine'\nmean_levels = 0.1\nmodulation = 0.1\nsettle_s = 0.3\n"
        "frequencies_hz = [3, 7, 11, 19, 31]\ncycles = 30\nsample_rate_hz = 2000",
        "bee-blue", "slow_noise_mv = 0.9\nhum_mv = 0.1", seed);
    CHECK_FALSE(run.has("nonlinear", "warning"));
  }
}

TEST_CASE("run-down is taken out of gain and phase, at each frequency of a multisine") {
  const CheckedRun run(
      "protocol = 'multisine'\nmean_levels = 0.1\nmodulation = 0.1\nsettle_s = 0.3\nadapt_s = 1\n"
      "frequencies_hz = [3, 19, 43]\ncycles = 40\nsample_rate_hz = 2000",
      "bee-blue", kSteadyGain + "bump_area_mv_ms = 0\nnoise_mv = 0.01\ndrift_log_per_s = -0.003");
  CHECK(run.has("run_down", "corrected"));
  // Left in, it would take 3% at 3 Hz, and 8% and 3.5 degrees at 43 Hz.
  for (const CsvRow& row : run.bode()) {
    const CascadeCell::Transfer start = kBee.transfer(0.1, row.number("frequency_hz"));
    CHECK(row.number("gain") == Approx(start.gain).epsilon(0.015));
    CHECK(row.number("phase_deg") == Approx(start.phase_deg).margin(0.7));
  }
}

TEST_CASE("a multisine has blanks too") {
  const CheckedRun run(
      "protocol = 'multisine'\nmean_levels = 0.1\nmodulation = 0.2\nsettle_s = 0.3\n"
      "frequencies_hz = [3, 11, 31]\nartefact_sweeps = 5",
      "bee-blue", kSteadyGain + "artefact_mv = 10\n[light]\nthrough_shutter = true");
  REQUIRE(run.bode().size() == 3);
  for (const CsvRow& row : run.bode())
    CHECK(row.number("gain") == Approx(bee_gain(row)).epsilon(0.04));
}

TEST_CASE("a distorted sinusoid is named, in the fits of its data too") {
  const std::string sine =
      "protocol = 'sine'\nmean_levels = 0.07\nfrequencies_hz = [0.05, 0.1, 0.2, 0.3, 1, 2.5]\n"
      "settle_s = 8\nadapt_s = 30\ncycles = 5\nsample_rate_hz = 200\nmodulation = ";
  const CheckedRun deep(sine + "0.4", "limulus");
  CHECK(deep.warns("nonlinear"));
  CHECK_THAT(deep.lab.photorig({"fit", "lead", "s.prig", "--json"}).out, mentions("nonlinear: "));
  CHECK_THAT(CheckedRun(sine + "0.1", "limulus").said, !mentions("warning"));
}

TEST_CASE("run-down does not tilt a curve") {
  const CheckedRun run(
      kSine + "modulation = 0.1\nfrequencies_hz = [5, 10, 20]\ncycles = [100, 200, 400]",
      "bee-blue",
      kSteadyGain +
          "bump_area_mv_ms = 0\nnoise_mv = 0.02\nfeedback_mv = 1e9\nsensitivity_mv = "
          "200\ndrift_log_per_s = -0.001");
  CHECK(run.has("run_down", "corrected"));
  CHECK(run.findings("run_down").at(0).number("value") == Approx(-0.06).epsilon(0.15));
  const CascadeCell linear{8, 8, 0.0026, 1e9, 200};
  for (const CsvRow& row : run.bode()) {
    const double gain = linear.transfer(0.1, row.number("frequency_hz")).gain;
    CHECK(row.number("gain") == Approx(gain).epsilon(0.025));
    CHECK(miss(row, gain) < 3);
  }
}

}  // namespace photorig::test
