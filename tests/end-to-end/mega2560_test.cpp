// Whole experiments on the flashable image, in the emulated chip.
#include <nlohmann/json.hpp>

#include <cmath>

#include "host/numerics/moments.h"
#include "tests/support/catch.h"
#include "tests/support/science_checks.h"

namespace photorig::test {
namespace {

std::string replaced(std::string text, const std::string& part, const std::string& by) {
  return text.replace(text.find(part), part.size(), by);
}

// The example's cell, behind the x20 stage of docs/wiring.md.
std::string cascade_rig() {
  return replaced(read_file(example("cascade-rig.toml")), "adc_bits = 16", "board = \"mega2560\"") +
         "[response]\ngain = 200\noffset_mv = -45\n";
}

// The chip draws other noise in every run. With the example's three repeats, the cell's own scatter
// would now and then carry one of the 48 points past the limit.
std::string longer_scan(const Lab& lab) {
  return lab.write("scan.toml", replaced(read_file(example("spectral-scan.toml")), "repeats = 3",
                                         "repeats = 6"));
}

void check_recorded_whole_by_the_chip(const Lab& lab) {
  const auto info = nlohmann::json::parse(lab.photorig({"info", "s.prig", "--json"}).out);
  CHECK(info.at("board") == "mega2560");
  CHECK(info.at("lost_samples") == 0);
  CHECK(info.at("complete") == true);
}

TEST_CASE("on the emulated chip, a scan gives the pigment back within 0.05 log units") {
  const Lab lab;
  lab.run(longer_scan(lab), example("mega2560-rig.toml"));
  check_spectrum(lab.table("spectral"), pigment(436));
  CHECK(!rows_where(lab.table("spectral_readings"), "source", "comparator").empty());
  check_recorded_whole_by_the_chip(lab);
}

TEST_CASE("on the emulated chip, a wedge that turns by itself gives the pigment back too") {
  const Lab lab;
  lab.run(longer_scan(lab), lab.write("rig.toml", read_file(example("mega2560-rig.toml")) +
                                                      "[wedge]\ndriver = \"free-running\"\n"));
  check_spectrum(lab.table("spectral"), pigment(436));
  CHECK(!rows_where(lab.table("spectral_readings"), "source", "comparator").empty());
  check_recorded_whole_by_the_chip(lab);
}

TEST_CASE("on the emulated chip, sinusoids are within 3% and 2 degrees of the closed form") {
  const Lab lab;
  lab.run(example("sine.toml"), lab.write("rig.toml", cascade_rig()));
  CHECK(lab.table("bode").size() == 5);
  check_bode(lab.table("bode"), {}, 0.03, 2);
  check_recorded_whole_by_the_chip(lab);
}

TEST_CASE("the emulated chip records a bench's disturbances") {
  const Lab lab;
  // One sweep of a blind cell, so that most of what varies is the slow noise.
  lab.run(lab.write("dark.toml",
                    "protocol = 'pulse'\namplitudes = 0.01\nwidth_ms = 2\nbefore_ms = 10\n"
                    "sweep_ms = 10000\nrepeats = 1\nsample_rate_hz = 500"),
          lab.write("rig.toml",
                    "[simulation]\nboard = 'mega2560'\ndisturbances = 'hard'\n"
                    "[simulation.cell]\nsensitivity_mv = 0\nspike_rate_hz = 0"));
  Moments trace;
  for (const CsvRow& row : rows_where(lab.table("averages"), "channel", "0")) {
    trace.add(row.number("mean"));
  }
  // Slow noise, hum with its harmonics, and white noise.
  CHECK(trace.sd().value() == Approx(std::hypot(0.9, 0.227, 0.15)).epsilon(0.15));
  check_recorded_whole_by_the_chip(lab);
}

TEST_CASE("on the emulated chip, pulses are within 3% of the integrated equations") {
  const Lab lab;
  lab.run(example("pulse.toml"), lab.write("rig.toml", cascade_rig()));
  check_pulses(lab, {}, -55, 0.03);
  check_recorded_whole_by_the_chip(lab);
}

// One sweep in 100 that was off by a sample would move the mean there by 20 mV, and make sd 200.
void check_loopback(const Lab& lab) {
  const Csv response = rows_where(lab.table("averages"), "channel", "0");
  REQUIRE(response.size() == 250);
  for (const CsvRow& row : response) {
    const double time_s = row.number("time_s");
    CAPTURE(time_s);
    CHECK(row.number("n") == 100);
    CHECK(row.number("mean") == Approx(time_s > -1e-4 && time_s < 0.0099 ? 3000 : 1000).margin(5));
    CHECK(row.number("sd") < 10);
  }
}

std::string simulated_loopback(const std::string& board) {
  return replaced(read_file(example("loopback-rig.toml")),
                  "[board]\nport = \"/dev/ttyACM0\"\nloopback = true",
                  "[simulation]\nloopback = true\nboard = \"" + board + "\"");
}

TEST_CASE("in loopback the edge lands on the same sample in every sweep") {
  const std::string board = GENERATE("mega2560", "native");
  CAPTURE(board);
  const Lab lab;
  lab.run(example("loopback.toml"), lab.write("rig.toml", simulated_loopback(board)));
  check_loopback(lab);
}

TEST_CASE("a lab's loopback rig file needs nothing changed but its port") {
  const Lab lab;
  Process bench = lab.start({"photorig-sim", "--speed=max", "--clock=lockstep", "--rig",
                             lab.write("bench.toml", simulated_loopback("mega2560"))});
  const std::string description = bench.await_output("# ready");
  const std::size_t start = description.find("/dev/", description.find("board.port"));
  const std::string port = description.substr(start, description.find('"', start) - start);
  lab.write("rig.toml", replaced(read_file(example("loopback-rig.toml")), "/dev/ttyACM0", port));

  const Ended ended =
      lab.photorig({"run", example("loopback.toml"), "--rig", "rig.toml", "--out", "s.prig"});
  CAPTURE(ended.err);
  REQUIRE(ended.status == 0);
  lab.export_csv();
  check_loopback(lab);
  check_recorded_whole_by_the_chip(lab);
}

TEST_CASE("the emulated chip keeps its 10 bits whatever the rig file asks, and says so") {
  const Lab lab;
  const Ended ended =
      lab.run(example("loopback.toml"),
              lab.write("rig.toml", "[simulation]\nboard = \"mega2560\"\nadc_bits = 16\n"));
  CHECK_THAT(ended.err, mentions("simulation.adc_bits = 16") && mentions("10 bits"));
}

}  // namespace
}  // namespace photorig::test
