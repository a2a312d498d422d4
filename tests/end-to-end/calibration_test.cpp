// Calibrating benches with known flaws, and scans on rigs of emulated commercial instruments.
#include <fmt/format.h>

#include <cmath>

#include "protocols/settings/document.h"
#include "tests/support/catch.h"
#include "tests/support/science_checks.h"

namespace photorig::test {
namespace {

const std::string kFlawedBench = R"(
power_meter = {driver = "thorlabs-pm100", port = "sim"}
[simulation]
preset = "bee-blue"
bench = {wedge_bend = 0.25, wedge_uv_excess = 0.2, lamp_uv_loss_log = 0.15, led_droop = 0.4}
)";
const std::string kUseIt = "calibration = \"c.toml\"\n";

Document calibrate(const Lab& lab, const std::string& rig, const Words& more,
                   const std::string& input = "") {
  Words arguments = {"calibrate", "--rig", lab.write("rig.toml", rig), "--out", "c.toml",
                     "--speed",   "max"};
  arguments.insert(arguments.end(), more.begin(), more.end());
  const Ended ended = lab.photorig(arguments, input);
  CAPTURE(ended.err);
  REQUIRE(ended.status == 0);
  return parse_document(read_text_file(lab.path("c.toml")));
}

std::string thermal_rig(double tau_s, double noise_w) {
  return fmt::format(R"(
power_meter = {{driver = "thorlabs-pm100", port = "sim"}}
simulation.bench = {{thermal_sensor_tau_s = {}, thermal_sensor_noise_w = {}}}
)",
                     tau_s, noise_w);
}

std::vector<double> numbers(const Document& file, const std::string& key) {
  return get<std::vector<double>>(file.entries.at(key).value);
}

}  // namespace

TEST_CASE("a wedge that is neither linear nor neutral spoils a scan until it is calibrated") {
  const Lab lab;
  const Document file = calibrate(lab, kUseIt + kFlawedBench, {});
  // At 300 nm the wedge is 25% denser, and in its middle 0.25 above the straight line.
  CHECK(numbers(file, "wedge.densities").at(0) == Approx(3 * 1.25).margin(0.03));
  CHECK(numbers(file, "wedge.densities").at(6) == Approx(1.75 * 1.25).margin(0.01));
  CHECK(get<double>(file.entries.at("shutter.delay_ms").value) == Approx(3).margin(0.1));
  CHECK(file.text("date").starts_with("20"));

  lab.run(example("spectral-scan.toml"), lab.write("raw.toml", kFlawedBench), {}, "raw");
  CHECK(worst_spectral_error(lab.table("spectral", "raw"), pigment(436)) > 0.2);
  lab.run(example("spectral-scan.toml"), "rig.toml");
  check_spectrum(lab.table("spectral"), pigment(436));

  // The session carries its calibration.
  std::filesystem::remove(lab.path("c.toml"));
  REQUIRE(lab.photorig({"export", "s.prig", "--out", "later"}).status == 0);
  CHECK((read_file(lab.path("later/spectral.csv")) == read_file(lab.path("s/spectral.csv"))));
  CHECK(!rows_where(lab.table("spectral_readings"), "status", "ok")
             .at(0)
             .text("photons_per_cm2_s")
             .empty());
}

TEST_CASE("a calibrated LED or glow tube is linear, and its levels are given in photons") {
  const std::string source = GENERATE("led", "glow-tube");
  // The rig file claims a linear source, so that only the calibration can put it right.
  const std::string rig = kUseIt + "light = {drive = [0, 1], output = [0, 1]}\n" + kFlawedBench +
                          "light = \"" + source + "\"\n";
  const Lab lab;
  calibrate(lab, rig, {"--wavelengths", "500"});
  lab.run(lab.write("e.toml",
                    "protocol = \"sine\"\nmean_levels = [0.01, 0.3]\nmodulation = 0.2\n"
                    "frequencies_hz = 10\ncycles = 1000\nsample_rate_hz = 1000"),
          "rig.toml");
  check_bode(lab.table("bode"), {8, 8, 0.0026, 100, 800}, 0.02, 1);
  // The emulated meter takes level 1 for 1e14 photons on its square centimetre.
  CHECK(lab.table("conditions").at(0).number("mean_photons_per_cm2_s") ==
        Approx(1e12).epsilon(0.01));
}

TEST_CASE("a thermal sensor gives the true light, since each reading waits until it has settled") {
  // The first reaches 95% in 1.1 s.
  const double tau_s = GENERATE(0.367, 2.0);
  const Lab lab;
  const Document file =
      calibrate(lab, thermal_rig(tau_s, 1e-10),
                {"--wavelengths", "500,600", "--positions", "3", "--drives", "4"});
  CHECK(numbers(file, "light.drive") == std::vector<double>{0, 0.25, 0.5, 0.75, 1});
  // The bench's LED is linear, with 1e14 photons at level 1, and its wedge runs from 3 to 0.
  for (std::size_t i = 0; i < 5; ++i) {
    CHECK(numbers(file, "light.photons_per_cm2_s").at(i) ==
          Approx(numbers(file, "light.drive").at(i) * 1e14).epsilon(0.005));
  }
  const std::vector<double> densities = numbers(file, "wedge.densities");
  REQUIRE(densities.size() == 9);
  for (std::size_t i = 0; i < densities.size(); ++i) {
    CHECK(densities[i] == Approx(1.5 * static_cast<double>(2 - i % 3)).margin(0.01));
  }
  CHECK_THAT(read_file(lab.path("c.toml")), !mentions("Warning"));
}

TEST_CASE("what a noisy thermal sensor cannot see is left out of a calibration, and named") {
  const Lab lab;
  // The LED's full light is 38 microwatts.
  const Document file = calibrate(lab, thermal_rig(0.367, 2e-6),
                                  {"--wavelengths", "500", "--positions", "3", "--drives", "16"});
  CHECK_FALSE(file.has_table("wedge"));
  const std::string text = read_file(lab.path("c.toml"));
  CHECK_THAT(text, mentions("at 500 nm the wedge is left out") && mentions("drives up to") &&
                       mentions("uncertain by more than 2%"));
  const Ended checked =
      lab.photorig({"doctor", "--rig", lab.write("rig.toml", kUseIt + thermal_rig(0.367, 2e-6))});
  CHECK(checked.status == 0);
}

TEST_CASE("a drive that gives no more light than a lower one is named, and so is an early wheel") {
  const Lab lab;
  const std::string rig = lab.write("rig.toml", R"(
wavelength_selector = {driver = "thorlabs-fw102c", port = "sim", wavelengths_nm = [520]}
simulation.bench.older_instruments = true
)");
  // Dark, the lamp and its dense end; then dark, and the drives 1, 0.25, 0.5 and 0.75.
  const Ended ended = lab.photorig({"calibrate", "--rig", rig, "--out", "c.toml", "--speed", "max",
                                    "--positions", "2", "--drives", "4"},
                                   "0\n1u\n1n\n0\n8u\n2u\n0\n6u\n");
  CAPTURE(ended.err);
  CHECK(ended.status == 0);
  CHECK_THAT(ended.err, mentions("drives 0.5 are left out") && mentions("position sensors"));
  CHECK(numbers(parse_document(read_text_file(lab.path("c.toml"))), "light.drive") ==
        std::vector<double>{0, 0.25, 0.75, 1});
  CHECK_THAT(lab.photorig({"doctor", "--rig", rig}).out, mentions("position sensors"));
}

TEST_CASE("typed readings in watts become quanta") {
  const Lab lab;
  // For each wavelength: dark, the clear end, the dense end.
  const Document file = calibrate(
      lab, "simulation.preset = \"bee-blue\"",
      {"--wavelengths", "400,600", "--positions", "2", "--drives", "0", "--area-cm2", "0.5"},
      "1 nW\n1,001 uW\nbright\n2e-9\n0\n1uW\n10n\n");
  // A microwatt at 400 nm is 2.0136e12 photons a second.
  CHECK(numbers(file, "lamp.photons_per_cm2_s").at(0) == Approx(4.0273e12).epsilon(1e-4));
  CHECK(numbers(file, "lamp.photons_per_cm2_s").at(1) == Approx(1.5 * 4.0273e12).epsilon(1e-4));
  CHECK(numbers(file, "wedge.densities") == std::vector<double>{3, 0, 2, 0});

  CHECK(lab.photorig({"calibrate", "--rig", "rig.toml", "--out", "c.toml"}).status == 2);
  const Ended cut_short =
      lab.photorig({"calibrate", "--rig", "rig.toml", "--out", "d.toml", "--speed", "max"}, "0\n");
  CHECK(cut_short.status == 1);
  CHECK(!std::filesystem::exists(lab.path("d.toml")));

  const Ended uncovered =
      lab.photorig({"run", example("spectral-scan.toml"), "--out", "s.prig", "--rig",
                    lab.write("rig.toml", kUseIt + "simulation.preset = \"bee-blue\"")});
  CHECK(uncovered.status == 2);
  CHECK_THAT(uncovered.err, mentions("calibration does not cover 320"));
}

TEST_CASE("a calibration file of format 1 is still used") {
  const Lab lab;
  lab.run(lab.write("e.toml",
                    "protocol = \"spectral-scan\"\nwavelengths_nm = [360, 440, 500]\ncriteria = "
                    "10\nrepeats = 3"),
          lab.write("rig.toml",
                    fmt::format("calibration = {:?}\n{}",
                                source_path("tests/data/calibration-1.toml"), kFlawedBench)));
  check_spectrum(lab.table("spectral"), pigment(436));
}

TEST_CASE("a rig of commercial instruments is calibrated and scanned by flashes") {
  const std::string clock = GENERATE("lockstep", "free");
  const Lab lab;
  const std::string rig = kUseIt + R"(
shutter = {driver = "thorlabs-sc10", port = "sim"}
wedge = {driver = "zaber", port = "sim"}
wavelength_selector = {driver = "thorlabs-fw102c", port = "sim", wavelengths_nm = [340, 380, 420, 460, 500, 540]}
)" + kFlawedBench;
  calibrate(lab, rig, {"--drives", "0"});
  const std::string scan =
      "protocol = \"spectral-scan\"\nwavelengths_nm = [340, 420, 460, 500]\n"
      "criteria = [5, 15]\ninterval_s = 1\nrepeats = 5\n";
  lab.run(lab.write("e.toml", scan), "rig.toml", {"--clock", clock});
  check_spectrum(lab.table("spectral"), pigment(436));
  CHECK(rows_where(lab.table("spectral_readings"), "source", "flashes").size() ==
        std::size_t{4} * 2 * 5);
  CHECK(!rows_where(rows_where(lab.table("events"), "text", "shutter_open"), "state", "confirmed")
             .empty());

  const Ended ramp = lab.photorig({"run", lab.write("e.toml", scan + "method = \"ramp\""), "--rig",
                                   "rig.toml", "--out", "r.prig"});
  CHECK(ramp.status == 2);
  CHECK_THAT(ramp.err, mentions("thorlabs-sc10") && mentions("too slow and too loosely timed"));
}

TEST_CASE("absolute sensitivity depends on ramps against flashes, and not on the shutter") {
  const Lab lab;
  const auto log_sensitivity = [&](const std::string& name, const std::string& rig,
                                   const std::string& keys) {
    const std::string scan =
        "protocol = 'spectral-scan'\nwavelengths_nm = [440]\ncriteria = [10]\nrepeats = 8\n"
        "interval_s = 2\nsample_rate_hz = 2000\n";
    lab.run(lab.write("e.toml", scan + keys),
            lab.write("rig.toml", rig + "\n[simulation]\npreset = 'bee-blue'"), {"--seed", "1"},
            name);
    double sum = 0;
    for (const CsvRow& row : lab.table("spectral_readings", name)) {
      sum += row.number("log_sensitivity");
    }
    return sum / 8;
  };
  const double flashes = log_sensitivity("flashes", "", "method = 'flashes'");
  CHECK(log_sensitivity("serial", "shutter = {driver = 'thorlabs-sc10', port = 'sim'}", "") ==
        Approx(flashes).margin(0.01));
  // The cell lags by about its 8 stages of 2.6 ms, in which 3 log units a ramp go on brightening.
  for (const int ramp_ms : {250, 500}) {
    const double ramps =
        log_sensitivity(fmt::format("ramp{}", ramp_ms), "", fmt::format("ramp_ms = {}", ramp_ms));
    CHECK(flashes - ramps == Approx(3 * 8 * 2.6 / ramp_ms).margin(0.04));
  }
}

}  // namespace photorig::test
