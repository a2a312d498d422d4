// The demo, the calculators, and how bad input is refused.
#include <cmath>

#include "tests/support/catch.h"
#include "tests/support/science_checks.h"

namespace photorig::test {
namespace fs = std::filesystem;

TEST_CASE(
    "the demo shows and exports all its experiments, on an untidy bench and without a warning") {
  const Lab lab;
  const Ended demo = lab.photorig({"demo", "--out", "my demo"});
  REQUIRE(demo.status == 0);
  CHECK_THAT(demo.out, mentions("wavelength (nm)") && mentions("frequency (Hz)") &&
                           mentions("time from onset (s)"));
  CHECK_THAT(demo.out, mentions("corrected for hum"));
  CHECK_THAT(demo.out, mentions("s of cell time") && mentions("Acceptance angle"));
  CHECK_THAT(demo.err, !mentions("warning"));
  const Csv points = rows_where(lab.table("sensitivity", "my demo/spectral-scan"), "status", "ok");
  REQUIRE(points.size() >= 10);
  const auto miss = [](const CsvRow& row) {
    return row.number("log_sensitivity") -
           std::log10(pigment_template(450, row.number("wavelength_nm")));
  };
  // The curve's height is arbitrary.
  double height = 0;
  for (const CsvRow& row : points) height += miss(row) / static_cast<double>(points.size());
  for (const CsvRow& row : points) {
    CHECK(miss(row) == Approx(height).margin(3 * row.number("se")));
    CHECK(row.number("se") < 0.06);
  }
  const CascadeCell bee{8, 8, 0.0026, 100, 800};
  const Csv bode = lab.table("bode", "my demo/sine");
  REQUIRE(bode.size() == 6);
  for (const CsvRow& row : bode) {
    const CascadeCell::Transfer truth = bee.transfer(0.1, row.number("frequency_hz"));
    CHECK(row.number("gain") == Approx(truth.gain).margin(3 * row.number("gain_se")));
    CHECK(row.number("phase_deg") ==
          Approx(truth.phase_deg).margin(3 * row.number("phase_se_deg")));
    CHECK(row.number("gain_se") < 0.1 * truth.gain);
  }
  CHECK(rows_where(lab.table("averages", "my demo/pulse"), "n", "20").size() > 1000);
  CHECK(lab.photorig({"demo", "--out", "my demo"}).status == 2);
}

TEST_CASE("the calculator gives Menzel's sensitivities") {
  const Lab lab;
  const Ended ended = lab.photorig({"spectral", example("readings.csv")});
  CHECK(ended.out.starts_with("wavelength_nm,sensitivity,log_sensitivity"));
  const Csv rows = parse_csv(ended.out);
  const std::vector<double> expected = {1.50103, 2.09691, 2.31000, 1.65309};
  REQUIRE(rows.size() == expected.size());
  for (std::size_t i = 0; i < rows.size(); ++i) {
    CHECK(rows[i].number("log_sensitivity") == Approx(expected[i]).margin(5e-6));
    CHECK(std::log10(rows[i].number("sensitivity")) == Approx(expected[i]).margin(5e-6));
  }
  const Ended bad =
      lab.photorig({"spectral", lab.write("r.csv", "wavelength_nm,density,k\n400,1,0\n")});
  CHECK(bad.status == 2);
  CHECK(bad.out.empty());
  CHECK_THAT(bad.err, mentions("r.csv:2: k must be above 0"));
}

TEST_CASE("average gives the mean and sd of recorded flash trials") {
  const std::optional<std::string> folder = reference_file("data/light");
  if (!folder) return;
  const Lab lab;
  int files = 0;
  for (const fs::directory_entry& file : fs::directory_iterator(*folder)) {
    if (file.path().extension() != ".csv") continue;
    ++files;
    const Csv trials = parse_csv(read_file(file.path()));
    const Csv average = parse_csv(lab.photorig({"average", file.path()}).out);
    REQUIRE(average.size() == trials.size());
    for (std::size_t i = 0; i < trials.size(); ++i) {
      std::vector<double> values;
      for (const auto& [column, text] : trials[i].cells) {
        if (column != "time_ms") values.push_back(std::stod(text));
      }
      const auto n = static_cast<double>(values.size());
      double mean = 0;
      double squares = 0;
      for (const double value : values) mean += value / n;
      for (const double value : values) squares += (value - mean) * (value - mean);
      CHECK(average[i].number("time_s") == Approx(trials[i].number("time_ms") / 1000));
      CHECK(average[i].number("mean") == Approx(mean).epsilon(1e-8));
      CHECK(average[i].number("sd") == Approx(std::sqrt(squares / (n - 1))).epsilon(1e-8));
      CHECK(average[i].number("n") == n);
      CHECK(average[i].text("unit") == "nV");
    }
  }
  CHECK(files == 6);
}

TEST_CASE("average leaves empty what one sweep cannot tell") {
  const Lab lab;
  const Ended ended = lab.photorig({"average", lab.write("a.csv", "time_ms,v_mV\n0,1.5\n1,-2\n")});
  CHECK(ended.out == "time_s,mean,sd,sem,n,unit\n0,1.5,,,1,mV\n0.001,-2,,,1,mV\n");
}

TEST_CASE("a bad file is refused with file, line and cause, and leaves no session") {
  const std::string pulse =
      "protocol = \"pulse\"\namplitudes = 0.1\nwidth_ms = 10\nsweep_ms = 100\n";
  const std::string rig = "[simulation]\npreset = \"bee-blue\"\n";
  // A port that cannot be opened shows whether the file was refused before a device was touched.
  const std::string no_board = "[board]\nport = \"no-such-port\"\n[response]\ngain = 30\n";
  const auto [experiment_text, rig_text,
              message] = GENERATE_COPY(table<std::string, std::string, std::string>({
      {pulse + "repeets = 3", no_board,
       "e.toml:5: unknown key repeets. The nearest known key is repeats"},
      {pulse + "mean_levels = 0.95", no_board,
       "e.toml:2: 0.1 of amplitudes on 0.95 of mean_levels"},
      {pulse + "repeats = ", no_board, "e.toml:5: this is not valid TOML"},
      {pulse, no_board + "ofset_mv = 1", "r.toml:5: unknown key response.ofset_mv"},
      {pulse, "[board]\nport = \"no-such-port\"", "response.gain is missing"},
      {pulse, "[simulaton]\npreset = \"limulus\"",
       "r.toml:2: unknown key simulaton.preset. The nearest known key is simulation.preset"},
      {pulse, rig + "[simulation.cell]\ntau_s = 3",
       "r.toml:4: unknown key simulation.cell.tau_s. The nearest known key is "
       "simulation.cell.tau_ms"},
      {pulse, rig + "[simulation.cell]\nstages = 4",
       "feedback_stage (8) cannot exceed simulation.cell.stages (4)"},
      {pulse, rig + "[simulation.cell]\nsensitivity_file = \"no.csv\"",
       "r.toml:4: simulation.cell.sensitivity_file: no.csv"},
      {pulse, "[simulation]\npreset = \"bee\"", "r.toml:2: simulation.preset cannot be \"bee\""},
      {"protocol = \"sine\"\nmean_levels = 1e-6\nmodulation = 0.1\nfrequencies_hz = 1", rig,
       "e.toml:3: modulation 0.1 on 1e-06 of mean_levels is too fine"},
  }));
  const Lab lab;
  const Ended ended = lab.photorig({"run", lab.write("e.toml", experiment_text), "--rig",
                                    lab.write("r.toml", rig_text), "--out", "s.prig"});
  CHECK(ended.status == 2);
  CHECK_THAT(ended.err, mentions(message));
  CHECK(ended.out.empty());
  CHECK(!fs::exists(lab.path("s.prig")));
}

TEST_CASE("bad arguments give status 2 and their cause") {
  const std::string pulse = example("pulse.toml");
  const auto [arguments, message] = GENERATE_COPY(table<Words, std::string>({
      {{"exprot"}, "Did you mean export?"},
      {{"run", pulse, "--rig", "sim:limulus"}, "needs --out"},
      {{"run", pulse, "--rig", "sim:limulus", "--out", "no/s.prig"}, "folder does not exist"},
      {{"run", pulse, "--rig", "sim:limulus", "--out", "s.prig", "--speed", "0"}, "--speed"},
      {{"run", pulse, "--rig", "sim:limulus", "--out", "s.prig", "--seed", "x"}, "--seed"},
      {{"run", pulse, "--rig", "sim:limulus", "--out", "s.prig", "--seed", "-1"}, "--seed"},
      {{"run", "none.toml", "--rig", "sim:limulus", "--out", "s.prig"}, "none.toml: No such file"},
      {{"export", "s.prig", "--format", "doc", "--out", "x"}, "--format cannot be doc"},
      {{"average", example("readings.csv")}, "should be time"},
  }));
  const Lab lab;
  const Ended ended = lab.photorig(arguments);
  CHECK(ended.status == 2);
  CHECK_THAT(ended.err, mentions(message));
  CHECK(!fs::exists(lab.path("s.prig")));
}

}  // namespace photorig::test
