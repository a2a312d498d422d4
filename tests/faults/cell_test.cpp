// What is stored of cell, comparator and instruments, when they misbehave.
#include "host/methods/analysed_session.h"
#include "tests/faults/checks.h"

namespace photorig::test {
namespace {

const std::string kFlashes =
    "protocol = \"pulse\"\namplitudes = 0.01\nwidth_ms = 5\nsweep_ms = 200\nadapt_s = 0\nrepeats = "
    "30\n";

// Plays the experiment on the simulator that `photorig run` starts.
Ended run_with(const Lab& lab, const std::string& experiment, const std::string& keys,
               const std::string& name = "s") {
  return lab.run(lab.write("e.toml", experiment),
                 lab.write("rig.toml", keys + "\nsimulation.preset = \"bee-blue\""), {}, name);
}

double mean_of(const Csv& rows, const std::string& column) {
  double sum = 0;
  for (const CsvRow& row : rows) sum += row.number(column);
  return sum / static_cast<double>(rows.size());
}

}  // namespace

TEST_CASE("a known 1 mV reads as 1 mV in the live results, the session and the CSV tables") {
  const std::string gain = GENERATE("30", "200");
  const Lab lab;
  // With the electrode in the bath, as when an amplifier is calibrated.
  WatchedBench bench(lab, "response.offset_mv = 0\nresponse.gain = " + gain, "max", "lockstep");
  WatchedDaemon daemon(lab);
  bench.inject("lose-cell");
  bench.inject("test-pulse");
  daemon.run(kFlashes);
  const Json live = daemon.await_event("experiment_finished")["results"]["tables"]["averages"];
  daemon.await_event("session_closed");
  // Each mean has 12000 samples or more, with 0.15 mV of noise.
  const Approx one_mv = Approx(1).margin(0.01);

  double live_mv = 0;
  for (const Json& row : live)
    live_mv += row["mean"].get<double>() / static_cast<double>(live.size());
  CHECK(live_mv == one_mv);
  CHECK(live[0]["unit"] == "mV");

  Database file(lab.path("s.prig"));
  Rows channel = file.query("SELECT scale, offset, unit FROM channels WHERE channel = 0");
  REQUIRE(channel.next());
  const std::vector<std::uint16_t> codes = AnalysedSession(lab.path("s.prig")).codes(0, 20000);
  double code_sum = 0;
  for (std::size_t i = 0; i < codes.size(); i += 2) code_sum += codes[i];
  CHECK(channel.number(1) + channel.number(0) * code_sum / 20000 == one_mv);
  CHECK(channel.text(2) == "mV");

  lab.export_csv();
  const Csv exported = rows_where(lab.table("averages"), "channel", "0");
  CHECK(mean_of(exported, "mean") == one_mv);
  CHECK(exported[0].text("unit") == "mV");
}

TEST_CASE("a state is stored as the device confirmed it, or as commanded, or not at all") {
  const auto [driver, state] = GENERATE(table<std::string, std::string>(
      {{"thorlabs-sc10", "confirmed"}, {"uniblitz-vcm-d1", "commanded"}}));
  CAPTURE(driver);
  const Lab lab;
  WatchedBench bench(lab, "shutter.port = \"sim\"\nshutter.driver = \"" + driver + "\"", "10");
  WatchedDaemon daemon(lab);
  daemon.open();
  CHECK(!daemon.status()["bench"].contains("wavelength_nm"));
  await("a recording", [&] { return daemon.status()["recording"] == true; });
  daemon.call("wavelength", {{"wavelength_nm", 480}});
  daemon.call("shutter", {{"open", true}});
  await("the shutter",
        [&] { return daemon.said("device").find("shutter_open") != std::string::npos; });
  bench.inject("jam wavelength_selector");
  daemon.call("wavelength", {{"wavelength_nm", 600}});
  daemon.await_event("fault");
  CHECK(!daemon.status()["bench"].contains("wavelength_nm"));
  daemon.call("close");

  lab.export_csv();
  const Csv moves = rows_where(lab.table("events"), "kind", "device");
  const Csv wavelengths = rows_where(moves, "text", "wavelength_nm");
  REQUIRE(wavelengths.size() == 1);
  // The emulated monochromator reads back 0.012 nm more than it was asked for.
  CHECK(wavelengths[0].number("value") == Approx(480.012).epsilon(0).margin(1e-6));
  CHECK(wavelengths[0].text("state") == "confirmed");
  const Csv shutter = rows_where(moves, "text", "shutter_open");
  CHECK(shutter.at(0).number("value") == 1);
  CHECK(rows_where(shutter, "state", state).size() == shutter.size());
}

TEST_CASE("sweeps of a clipped amplifier or a lost cell are flagged, left out, and kept") {
  const auto [fault, status, cause, raw_mv] =
      GENERATE(table<std::string, std::string, std::string, double>({
          {"clip", "clipped", "clipped", 58.3},  // the top of the converter's range
          {"lose-cell", "cell_lost", "cell seems lost", 0},
      }));
  const std::string experiment =
      GENERATE(as<std::string>(), kFlashes, known_sine(40), quick_scan(5));
  CAPTURE(fault, experiment);
  const Lab lab;
  const Ended run = run_with(lab, experiment, "simulation.faults.script = \"3 " + fault + " 2\"");
  CHECK_THAT(run.err, mentions(cause));
  AnalysedSession session(lab.path("s.prig"));
  const ChannelScale response = session.setup(1).apparatus.channel(kResponseChannel);
  int within = 0;
  for (const CsvRow& row : lab.table("sweeps")) {
    const double start_s = row.number("start_s");
    const double end_s = start_s + row.number("samples") / 5000;
    CAPTURE(start_s, end_s);
    CHECK(row.text("status") == (end_s <= 3 || start_s >= 5 ? "ok" : status));
    if (start_s < 3 || end_s > 5) continue;
    ++within;
    const Sweep kept = session.sweep(std::stoi(row.text("sweep")));
    CHECK(response.value(kept.codes.at(0)) == Approx(raw_mv).margin(1));
  }
  CHECK(within >= 1);
}

TEST_CASE("clipping and the loss of the cell are told at once, not when a long sweep has ended") {
  const auto [fault, cause] = GENERATE(
      table<std::string, std::string>({{"clip", "clipped"}, {"lose-cell", "cell seems lost"}}));
  const Lab lab;
  run_with(lab,
           "protocol = \"pulse\"\namplitudes = 0.01\nwidth_ms = 20000\nsweep_ms = 20000\nadapt_s = "
           "0\nrepeats = 2",
           "simulation.faults.script = \"5 " + fault + " 3\"");
  const CsvRow warning = rows_where(lab.table("events"), "kind", "warning").at(0);
  CHECK_THAT(warning.text("text"), mentions(cause));
  CHECK(warning.number("time_s") == Approx(5.25).margin(0.25));
}

TEST_CASE("a resting potential that drifts is told of in any experiment, and a steady one is not") {
  const Lab lab;
  const std::string scan =
      "protocol = \"spectral-scan\"\nwavelengths_nm = [460, 480]\ncriteria = 10\nrepeats = 5";
  CHECK_THAT(run_with(lab, scan, "simulation.cell.drift_mv_per_s = 0.3").err,
             mentions("resting potential drifts by +18 mV a minute"));
  CHECK_THAT(run_with(lab, scan, "", "steady").err, !mentions("warning"));
}

TEST_CASE(
    "a comparator that chatters, or a BCD line stuck low, gives one reading a ramp or a named "
    "fault") {
  const auto [fault, status] = GENERATE(table<std::string, std::string>({
      {"comparator_chatter_mv = 0.2", "ok"},
      {"comparator_chatter_mv = 0.6", ""},
      {"comparator_chatter_mv = 2", ""},
      {"comparator_chatter_mv = 20", ""},
      {"wedge_line_stuck_low = 0", "ok"},  // half a count, in the mean
      {"wedge_line_stuck_low = 3", "wedge_fault"},
      {"wedge_line_stuck_low = 9", "wedge_fault"},
      {"k_line_stuck_low = 8", "k_fault"},
  }));
  CAPTURE(fault);
  const Lab lab;
  const std::string scan =
      "protocol = \"spectral-scan\"\nwavelengths_nm = [460, 480]\ncriteria = 10\nrepeats = 5";
  run_with(lab, scan, "", "sound");
  const Ended run = run_with(lab, scan, "simulation.faults." + fault);
  const Csv readings = lab.table("spectral_readings");
  CHECK(readings.size() == 10);
  for (const CsvRow& row : readings) {
    if (!status.empty()) CHECK(row.text("status") == status);
    if (row.text("status") != "ok") {
      CHECK_THAT(run.err, mentions("warning"));
      continue;
    }
    // Four times the scatter between ramps.
    const Csv sound = rows_where(lab.table("spectral_readings", "sound"), "wavelength_nm",
                                 row.text("wavelength_nm"));
    CHECK(row.number("log_sensitivity") == Approx(mean_of(sound, "log_sensitivity")).margin(0.06));
  }
}

TEST_CASE("a script that the simulator cannot follow is refused, with its line and the cause") {
  const auto [script, cause] = GENERATE(table<std::string, std::string>({
      {"reset", "no number of seconds"},
      {"1 explode", "one of mark, mend, reset"},
      {"1 reset 2", "one word too many"},
      {"1 jam", "needs a device's role"},
      {"1 jam board", "must be one of wedge, wavelength_selector"},
      {"1 unplug board", "needs simulation.faults.folder"},
  }));
  const Lab lab;
  const Ended ended =
      lab.start({"photorig-sim", "--rig",
                 lab.write("rig.toml", "[simulation.faults]\nscript = \"" + script + "\"")})
          .wait();
  CHECK(ended.status == 2);
  CHECK_THAT(ended.err, mentions("rig.toml:2") && mentions(cause));
}

}  // namespace photorig::test
