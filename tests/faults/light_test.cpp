// The light as the bench had it: when the host dies, at a stop, while things move, and at the caps.
#include <csignal>
#include <thread>

#include "firmware-sim/simulator/pseudo_terminal.h"
#include "protocols/wire/messages.h"
#include "tests/faults/checks.h"

namespace photorig::test {
namespace {

const std::string kOwnPorts =
    "light.driver = \"coolled-pe\"\nlight.port = \"sim\"\nlight.channel = \"C\"\n"
    "light.through_wedge = false\nshutter.driver = \"thorlabs-sc10\"\nshutter.port = \"sim\"\n";
const std::string kWheel =
    "wavelength_selector.driver = \"thorlabs-fw102c\"\nwavelength_selector.port = \"sim\"\n"
    "wavelength_selector.wavelengths_nm = [460, 400, 480, 500, 520, 540]\n";
const std::string kSteady =
    "protocol = \"pulse\"\nmean_levels = 0.3\namplitudes = 0.1\nwidth_ms = 5\nsweep_ms = 50\n";
// From its first ramp on, the monochromator takes 3 s to the next wavelength.
const std::string kLongMove =
    "protocol = \"spectral-scan\"\nwavelengths_nm = [500, 1100]\ncriteria = 10\n"
    "background_level = 0.05\n";

// The number of times that the shutter opened.
int openings(WatchedBench& bench) {
  bench.time_after(0);
  int count = 0;
  for (bool open = false; const Light& light : bench.log()) {
    if (!std::exchange(open, light.shutter_open) && open) ++count;
  }
  return count;
}

double brightest(WatchedBench& bench) {
  bench.time_after(0);
  return std::ranges::max(bench.log(), {}, &Light::source).source;
}

// Answers as the firmware of the first release, which knows no Caps. Tells whether it was cleared.
bool play_old_firmware(const sim::PseudoTerminal& line, const std::stop_token& stop) {
  wire::FrameReader reader;
  bool cleared = false;
  std::uint8_t sequence = 0;
  wire::Status status;
  const auto send = [&](const auto& message) {
    wire::FrameWriter frame;
    wire::begin_frame(frame, ++sequence, message);
    frame.finish();
    std::string bytes(reinterpret_cast<const char*>(frame.data()), frame.size());
    line.write(bytes);
  };
  await("the host's end", [&] {
    for (const char byte : line.read()) {
      if (reader.push(static_cast<std::uint8_t>(byte)) != wire::Decoded::kFrame) continue;
      const auto type = static_cast<wire::Type>(reader.type());
      cleared |= type == wire::Type::kClear;
      if (type == wire::Type::kStart) reader.payload()(status.stream);
      if (type == wire::Type::kHello) {
        send(wire::Identity{.adc_bits = 10,
                            .dac_bits = 12,
                            .tick_hz = 1000000,
                            .min_rate_hz = 20,
                            .max_rate_hz = 5000,
                            .queue_segments = 32});
      } else if (type == wire::Type::kPing || type == wire::Type::kHalt) {
        send(status);
      } else {
        send(wire::Ack{reader.sequence(), type == wire::Type::kCaps ? wire::Result::kUnknownCommand
                                                                    : wire::Result::kDone});
      }
    }
    return stop.stop_requested();
  });
  return cleared;
}

}  // namespace

TEST_CASE("when the host dies or the cable is cut in a flash, the board is dark within 500 ms") {
  const std::string board = GENERATE("native", "mega2560");
  const std::string fault = GENERATE("kill", "silence board", "unplug board");
  CAPTURE(board, fault);
  const Lab lab;
  WatchedBench bench(lab, kLoopbackBench + "simulation.board = \"" + board + "\"", "4");
  WatchedDaemon daemon(lab);
  daemon.run(kLongStep);
  await_light(bench);
  if (fault == "kill") {
    daemon.process.signal(SIGKILL);
    daemon.process.wait();
  }
  const double cut_s = bench.inject(fault == "kill" ? "mark killed" : fault);
  bench.time_after(0.7);
  CHECK(bench.dark_since_s() <= cut_s + 0.5);
}

TEST_CASE("the doctor says which devices the firmware cannot make safe") {
  const Lab lab;
  const auto doctor = [&](const std::string& keys) {
    const Ended ended =
        lab.photorig({"doctor", "--rig", lab.write("rig.toml", keys + "[simulation]")});
    CHECK(ended.status == 0);
    return ended.out + ended.err;
  };
  CHECK_THAT(doctor("shutter.driver = \"uniblitz-vcm-d1\"\nshutter.port = \"sim\"\n"),
             mentions("firmware cannot make it safe"));
  CHECK_THAT(doctor(""), !mentions("cannot make it safe"));
}

TEST_CASE("stop, Ctrl-C and SIGTERM make the light safe within 100 ms, whatever is going on") {
  const auto [state, keys, experiment] = GENERATE(table<std::string, std::string, std::string>({
      {"adapting", kLoopbackBench, kSteady + "adapt_s = 1000"},
      {"waiting", kLoopbackBench, kSteady + "adapt_s = 0\ntrigger_wait_s = 1000"},
      {"moving", "light.through_wedge = false", kLongMove},
      {"flashing", kOwnPorts, kLongMove + "flash_ms = 60000\ninterval_s = 100"},
  }));
  const std::string way = GENERATE("stop", "Ctrl-C", "SIGTERM");
  CAPTURE(state, way);
  const Lab lab;
  const DaemonClock clock(lab);
  WatchedBench bench(lab, keys, "1");
  Process run =
      lab.start({"photorig", "run", lab.write("e.toml", experiment), "--rig", WatchedBench::kRig,
                 "--out", "s.prig", "--socket", lab.path("run.sock")});
  await(state, [&, state = state] {
    const Light light = bench.light_now();
    if (state == "moving") return light.source > 0 && !light.wavelength_nm && openings(bench) > 0;
    return light.source > 0 && light.shutter_open;
  });
  Client client(lab.path("run.sock"));
  await("the shutter's answer", [&, keys = keys] {
    return keys != kOwnPorts || client.call("status")["devices"]["shutter_open"]["value"] == 1;
  });
  // Neither the daemon's time nor the bench's passes until the daemon has heard. After that, the
  // daemon's stays held, so it cannot have waited for anything but the devices.
  clock.allow_ms(0);
  bench.freeze();
  if (way == "stop") Client(lab.path("run.sock")).notify("stop");
  if (way == "Ctrl-C") run.signal_group(SIGINT);
  if (way == "SIGTERM") run.signal(SIGTERM);
  await("the stop", [&] { return client.call("status")["session"]["state"] == "stopped"; });
  const double thawed_s = bench.thaw();
  await("darkness", [&] { return bench.light_now().dark(); });
  const double dark_s = bench.dark_since_s();
  // An instrument on its own port needs a few words each way, at the machine's pace. There the
  // order of events is all that can be told: the flash is cut short.
  CHECK(dark_s - thawed_s <= (keys == kOwnPorts ? 30 : 0.1));
  clock.release();
  CHECK_THAT(run.wait().err, mentions("The light is off"));
  CHECK(bench.dark_since_s() == dark_s);
}

TEST_CASE("the shutter stays shut while a wheel or a grating moves") {
  const Lab lab;
  WatchedBench bench(lab, GENERATE(std::string(), kWheel), "20");
  WatchedDaemon daemon(lab);
  // The interval is over long before the move is.
  daemon.run(
      "protocol = \"spectral-scan\"\nwavelengths_nm = [460, 540, 480]\ncriteria = 10\ninterval_s = "
      "0.25");
  CHECK(daemon.await_event("session_closed")["session"]["complete"] == true);
  bench.time_after(0);
  std::vector<double> shown_nm;
  int moves = 0;
  for (const Light& light : bench.log()) {
    if (!light.wavelength_nm) ++moves;
    const double nm = light.wavelength_nm.value_or(0);
    if (light.shutter_open && (shown_nm.empty() || shown_nm.back() != nm)) shown_nm.push_back(nm);
  }
  CHECK(moves >= 2);
  CHECK(shown_nm == std::vector<double>{460, 540, 480});
}

TEST_CASE("a jammed wheel, grating or wedge is a fault, and no light comes after it") {
  const std::string flashes =
      "protocol = \"pulse\"\namplitudes = [0.001, 1]\nwidth_ms = 5\nsweep_ms = 400\nrepeats = 100";
  const auto [role, keys, experiment] = GENERATE_COPY(table<std::string, std::string, std::string>({
      {"wavelength_selector", kWheel, quick_scan()},
      {"wavelength_selector", "", quick_scan()},
      {"wedge", "", quick_scan()},
      {"wedge", "", flashes},
  }));
  CAPTURE(role, keys, experiment);
  const Lab lab;
  WatchedBench bench(lab, keys, "max", "lockstep");
  WatchedDaemon daemon(lab);
  daemon.run(experiment);
  daemon.await_sweeps(2);
  daemon.call("pause");
  const double jammed_s = bench.inject("jam " + role);
  const double wavelength_nm = bench.light_now().wavelength_nm.value_or(0);
  daemon.call("resume");
  CHECK(daemon.await_event("session_closed")["session"]["state"] == "failed");
  CHECK_THAT(daemon.said("fault"), mentions(role));
  // What the pause cut off may need no move, and is then rightly played.
  bench.time_after(0);
  int lights = 0;
  for (bool dark = true; const Light& light : bench.log()) {
    if (!std::exchange(dark, light.dark()) || dark || light.time_s <= jammed_s) continue;
    ++lights;
    CHECK(light.wavelength_nm.value_or(0) == wavelength_nm);
  }
  CHECK(lights <= 1);
  CHECK(count(daemon.reported, "wedge_fault") <= (experiment == flashes ? 0 : 1));
  CHECK(bench.light_now().dark());
}

TEST_CASE("no experiment and no hand takes the source above light.max_level") {
  const Lab lab;
  WatchedBench bench(lab, "light.max_level = 0.25", "max", "lockstep");
  WatchedDaemon daemon(lab);
  daemon.open();
  const auto names_cap = mentions("light.max_level");
  CHECK_THROWS_WITH(daemon.queue(kSteady), names_cap);
  CHECK_THROWS_WITH(
      daemon.queue("protocol = \"sine\"\nmean_levels = 0.2\nmodulation = 0.3\nfrequencies_hz = 5"),
      names_cap);
  CHECK_THROWS_WITH(daemon.call("light", {{"level", 0.3}}), names_cap);
  CHECK_THROWS_WITH(daemon.call("flash", {{"level", 0.3}, {"width_ms", 5}}), names_cap);
  CHECK(bench.dark_since_s() == 0);

  // The wedge could give these with the source full on.
  daemon.queue(
      "protocol = \"pulse\"\namplitudes = [0.02, 0.25]\nwidth_ms = 5\nsweep_ms = 300\nadapt_s = 0");
  daemon.queue(
      "protocol = \"sine\"\nmean_levels = 0.02\nmodulation = 1\nfrequencies_hz = 5\nadapt_s = "
      "0\ncycles = 2");
  for (int i = 0; i < 2; ++i) CHECK(daemon.await_event("experiment_finished")["text"] == "done");
  daemon.call("wedge", {{"density", 1}});
  daemon.call("light", {{"level", 0.09}});
  await_light(bench);
  CHECK_THROWS_WITH(daemon.call("flash", {{"level", 0.2}, {"width_ms", 5}}), names_cap);
  CHECK(daemon.status()["bench"]["light_level"]["value"].get<double>() <= 0.0901);
  CHECK(brightest(bench) == Approx(0.25).margin(1.0 / 4096));
  CHECK_THAT(daemon.said("fault"), is_blank());
}

TEST_CASE("a cap on the source leaves the light at the cell as it was") {
  const Lab lab;
  lab.write("e.toml",
            "protocol = \"pulse\"\namplitudes = 0.02\nwidth_ms = 200\nsweep_ms = 200\nrepeats = "
            "10\ninterval_s = 1");
  const auto plateau_mv = [&](const std::string& name, const std::string& keys) {
    lab.run("e.toml", lab.write("rig.toml", keys + "\n[simulation]"), {}, name);
    const Csv average = rows_where(lab.table("averages", name), "channel", "0");
    double sum_mv = 0;
    for (std::size_t i = 0; i < 500; ++i)
      sum_mv += average.at(1000 + i).number("mean") - average[i].number("mean");
    return sum_mv / 500;
  };
  CHECK(plateau_mv("capped", "light.max_level = 0.1") ==
        Approx(plateau_mv("plain", "")).epsilon(0.05));
}

TEST_CASE("what would outlast shutter.max_open_s is refused, and a shutter left open is shut") {
  const std::string board = GENERATE("native", "mega2560");
  CAPTURE(board);
  const Lab lab;
  WatchedBench bench(
      lab,
      "light.through_shutter = true\nshutter.max_open_s = 0.5\nsimulation.board = \"" + board +
          "\"",
      "4");
  WatchedDaemon daemon(lab);
  daemon.open();
  const auto names_cap = mentions("shutter.max_open_s");
  CHECK_THROWS_WITH(daemon.queue(known_pulses(9)), names_cap && mentions("0.55 s"));
  CHECK_THROWS_WITH(daemon.queue(quick_scan() + "ramp_ms = 600"), names_cap);
  CHECK_THROWS_WITH(daemon.queue(quick_scan() + "method = \"flashes\"\nflash_ms = 600"), names_cap);
  CHECK_THROWS_WITH(daemon.call("flash", {{"level", 0.1}, {"width_ms", 600}}), names_cap);
  CHECK(bench.dark_since_s() == 0);

  daemon.call("shutter", {{"open", true}});
  CHECK_THAT(daemon.await_event("fault")["text"].get<std::string>(), names_cap);
  bench.time_after(0.3);
  const double opened_s = std::ranges::find(bench.log(), true, &Light::shutter_open)->time_s;
  CHECK(bench.dark_since_s() - opened_s == Approx(0.5).margin(0.0003));
  CHECK(openings(bench) == 1);
  CHECK(daemon.status()["bench"]["shutter_open"]["value"] == 0);

  daemon.queue(quick_scan(1));
  CHECK(daemon.await_event("experiment_finished")["text"] == "done");
}

TEST_CASE("an experiment that trips the shutter's cap ends, and is not tried again") {
  const Lab lab;
  WatchedBench bench(lab, kLoopbackBench + "shutter.max_open_s = 0.5", "4");
  WatchedDaemon daemon(lab);
  // The board holds the shutter between sweeps while the host is late with the next.
  daemon.run(
      "protocol = \"pulse\"\nmean_levels = 0.2\namplitudes = 0.4\nbefore_ms = 0\nwidth_ms = 0.2\n"
      "sweep_ms = 1\nadapt_s = 0\nrepeats = 480");
  CHECK(daemon.await_event("session_closed")["session"]["state"] == "failed");
  CHECK_THAT(daemon.said("fault"), mentions("shutter.max_open_s"));
  const auto stalls = std::ranges::count_if(daemon.events, [](const Json& event) {
    return event["text"].get<std::string>().starts_with("the host fell behind");
  });
  CHECK(openings(bench) == 1 + stalls);
  CHECK(bench.light_now().dark());
}

TEST_CASE("a cap that the firmware cannot enforce is refused") {
  const Lab lab;
  lab.write("e.toml", quick_scan());
  const auto run = [&](const std::string& keys) {
    return lab.photorig({"run", "e.toml", "--out", "s.prig", "--rig", lab.write("rig.toml", keys)});
  };
  for (const std::string key : {"light.max_level", "shutter.max_open_s"}) {
    const Ended ended = run(kOwnPorts + key + " = 0.5\n[simulation]");
    CHECK(ended.status == 2);
    CHECK_THAT(ended.err, mentions(key) && mentions("driver = \"board\""));
  }

  const sim::PseudoTerminal line;
  bool cleared = false;
  std::jthread board([&](const std::stop_token& stop) { cleared = play_old_firmware(line, stop); });
  const Ended ended =
      run("response.gain = 30\nlight.max_level = 0.5\nboard.boot_wait_ms = 0\nboard.port = \"" +
          line.path() + "\"");
  board = {};
  CHECK(ended.status == 1);
  CHECK_THAT(ended.err, mentions("too old to enforce"));
  CHECK(!cleared);
}

}  // namespace photorig::test
