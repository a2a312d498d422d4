// `photorig doctor` and `photorig devices`, and the example rig file of each instrument.
#include <fcntl.h>
#include <sys/file.h>
#include <unistd.h>

#include <list>
#include <nlohmann/json.hpp>
#include <sstream>
#include <thread>

#include "firmware-sim/instruments/emulator.h"
#include "firmware-sim/simulator/pseudo_terminal.h"
#include "firmware-sim/simulator/simulation_settings.h"
#include "protocols/rig/device_checks.h"
#include "protocols/wire/messages.h"
#include "tests/support/catch.h"
#include "tests/support/lab.h"
#include "tests/support/science_checks.h"

namespace photorig::test {
namespace {

using nlohmann::json;

const std::string kSimulated = "[simulation]\n";

struct Report {
  int status = 0;
  std::map<std::string, json> roles;

  std::string text(const std::string& role, const std::string& key) const {
    return roles.at(role).at(key).dump();
  }
  bool is(const std::string& role, const std::string& key) const { return roles.at(role).at(key); }
};

Report doctor(const std::string& rig) {
  const Lab lab;
  const Ended ended = lab.photorig({"doctor", "--rig", lab.write("rig.toml", rig), "--json"});
  UNSCOPED_INFO(ended.out << ended.err);
  const json all = json::parse(ended.out);
  Report report{ended.status};
  for (const json& device : all.at("devices")) report.roles[device.at("role")] = device;
  CHECK(all.at("ok") == (ended.status == 0));
  return report;
}

std::string device_table(const std::string& role, const std::string& driver,
                         const std::string& port) {
  return "[" + role + "]\ndriver = '" + driver + "'\nport = '" + port + "'\n";
}

// Instruments that photorig takes for real ones, on a bench whose light the test can see.
class OutsideBench {
 public:
  OutsideBench()
      : simulation_(sim::parse_simulation(load_rig_text("sim:bee-blue"))),
        bench_({}, sim::make_cell(simulation_, 1), sim::make_spectrum(simulation_, ".")) {}

  // Returns its port.
  std::string add(std::unique_ptr<sim::Emulator> emulator) {
    units_.emplace_back().emulator = std::move(emulator);
    return units_.back().line.path();
  }
  std::string add(const DeviceSpec& device) { return add(sim::make_emulator({{device}, bench_})); }
  std::string add_table(const DeviceSpec& device) {
    return device_table(device.role, device.driver, add(device));
  }
  sim::Emulator& last() { return *units_.back().emulator; }

  Report examine(const std::string& rig) {
    const std::jthread serving([this](const std::stop_token& stop) {
      while (!stop.stop_requested()) serve();
    });
    return doctor(rig);
  }

  const sim::Bench& bench() const { return bench_; }
  double brightest = 0;
  std::map<std::string, std::string> heard;  // by port

 private:
  struct Unit {
    sim::PseudoTerminal line;
    std::unique_ptr<sim::Emulator> emulator;
  };

  void serve() {
    constexpr double kStepS = 0.01;
    for (Unit& unit : units_) {
      const std::string bytes = unit.line.read();
      heard[unit.line.path()] += bytes;
      if (!bytes.empty()) unit.emulator->receive(bytes);
      unit.emulator->advance(kStepS);
      unit.line.write(unit.emulator->output());
    }
    bench_.advance(kStepS);
    brightest = std::max(brightest, bench_.lamp_level() + bench_.led_level());
    std::this_thread::sleep_for(std::chrono::microseconds(500));
  }

  Settings simulation_;
  sim::Bench bench_;
  std::list<Unit> units_;
};

// The example with its devices emulated, on a simulated board.
std::string simulated_example(const std::string& driver) {
  std::istringstream lines(read_file(example("rigs/" + driver + ".toml")));
  std::string text = kSimulated;
  std::string table;
  for (std::string line; std::getline(lines, line);) {
    if (line.starts_with('[')) table = line;
    if (line.starts_with("port") || line.starts_with("usb_")) line = "port = 'sim'";
    if (table != "[board]") text += line + "\n";
  }
  return text;
}

TEST_CASE("every instrument has an example rig file, which passes the doctor on its emulator") {
  for (const std::string role : kDeviceRoles) {
    std::vector<std::string> drivers = instrument_drivers(role);
    if (role == "wavelength_selector") drivers.emplace_back("manual");
    for (const std::string& driver : drivers) {
      CAPTURE(role, driver);
      CHECK_NOTHROW(parse_rig({read_text_file(example("rigs/" + driver + ".toml"))}));
      const Report report = doctor(simulated_example(driver));
      CHECK(report.status == 0);
      CHECK(report.roles.at(role).at("driver") == driver);
      CHECK(report.is(role, "moved") ==
            (role == "wedge" || (role == "wavelength_selector" && driver != "manual")));
      // The firmware can make safe only what the board works.
      CHECK(report.roles.at(role).at("warning").is_string() ==
            (role == "shutter" || role == "light"));
    }
  }
}

TEST_CASE("a scan on each example rig file gives the cell's pigment") {
  const Lab lab;
  const std::string scan = lab.write("scan.toml", R"(
protocol = "spectral-scan"
wavelengths_nm = [380, 420, 500]
criteria = [10]
interval_s = 1
repeats = 3
)");
  for (const auto& file : std::filesystem::directory_iterator(example("rigs"))) {
    const std::string driver = file.path().stem();
    CAPTURE(driver);
    const std::string rig = lab.write(driver + ".toml", simulated_example(driver));
    const std::string enter_for_each_filter(20, '\n');
    const Ended ended =
        lab.photorig({"run", scan, "--rig", rig, "--out", driver + ".prig", "--speed=max"},
                     enter_for_each_filter);
    CAPTURE(ended.err);
    REQUIRE(ended.status == 0);
    lab.export_csv(driver);
    check_spectrum(lab.table("spectral", driver), pigment(436));
  }
}

TEST_CASE("the doctor reports a simulated rig by role") {
  const Lab lab;
  const Ended ended = lab.photorig({"doctor", "--rig", "sim:bee-blue"});
  CHECK(ended.status == 0);
  for (const char* part : {"board", "native", "light", "shutter", "wedge", "wavelength_selector",
                           "Cornerstone", "dense end (confirmed)"}) {
    CHECK_THAT(ended.out, mentions(part));
  }
  CHECK_THAT(ended.out, !mentions("FAILED") && !mentions("power_meter"));
}

TEST_CASE("the doctor moves selector and wedge, and no light reaches the cell") {
  const std::string shutter = GENERATE("thorlabs-sc10", "uniblitz-vcm-d1", "sutter-lambda");
  const std::string selector = GENERATE("thorlabs-fw102c", "newport-cornerstone");
  CAPTURE(shutter, selector);
  OutsideBench outside;
  std::string rig = kSimulated + outside.add_table({"shutter", shutter});
  rig += outside.add_table({.role = "light", .driver = "coolled-pe", .channel = "A"});
  rig += "channel = 'A'\n" + outside.add_table({"wedge", "zaber"});
  rig += outside.add_table(
      {.role = "wavelength_selector", .driver = selector, .wavelengths_nm = {420, 0, 460}});
  rig += "wavelengths_nm = [420, 0, 460]\n";
  const std::string unnamed = outside.add({"shutter", "uniblitz-vcm-d1"});
  const Report report = outside.examine(rig);
  CHECK(report.status == 0);
  CHECK(report.is("wedge", "moved"));
  CHECK_THAT(report.text("wavelength_selector", "detail"), mentions("460 nm, then to 420 nm"));
  CHECK_THAT(report.text("shutter", "warning"), mentions("if the host dies"));
  CHECK(outside.brightest == 0);
  CHECK(outside.heard[unnamed].empty());
  // A monochromator's own shutter has stayed closed.
  CHECK(outside.bench().wavelength_nm().value_or(0) == (selector == "thorlabs-fw102c" ? 420 : 0));
}

TEST_CASE("the doctor passes on what a real instrument on a simulated rig warns of") {
  OutsideBench outside;
  const std::string wheel = outside.add_table(
      {.role = "wavelength_selector", .driver = "thorlabs-fw102c", .wavelengths_nm = {420, 460}});
  outside.last().quirks() = {sim::Quirk::kOlderModel};
  const Report report = outside.examine(kSimulated + wheel + "wavelengths_nm = [420, 460]\n");
  CHECK(report.status == 0);
  CHECK_THAT(report.text("wavelength_selector", "warning"), mentions("position sensors"));
}

TEST_CASE("behind a shutter that sticks open, the doctor moves only what is dark anyway") {
  const std::string selector = GENERATE("thorlabs-fw102c", "newport-cornerstone");
  const bool has_own_shutter = selector == "newport-cornerstone";
  OutsideBench outside;
  std::string rig = kSimulated + outside.add_table({"shutter", "thorlabs-sc10"});
  outside.last().receive("\rmode=1\rens\r");
  outside.last().finish();
  outside.last().output().clear();
  outside.last().quirks() = {sim::Quirk::kJammed};
  // The wheel stands at a blank, so any move would show as light.
  rig += outside.add_table(
             {.role = "wavelength_selector", .driver = selector, .wavelengths_nm = {0, 460}}) +
         "wavelengths_nm = [0, 460]\n";
  rig += outside.add_table({"power_meter", "thorlabs-pm100"});
  const Report report = outside.examine(rig);
  CHECK(report.status == 1);
  CHECK_THAT(report.text("shutter", "detail"), mentions("does not close"));
  for (const char* role : {"wavelength_selector", "wedge"}) {
    CHECK(report.is(role, "ok"));
    CHECK(report.is(role, "moved") == has_own_shutter);
  }
  CHECK(report.is("power_meter", "ok"));
  CHECK(outside.brightest == 0);
}

TEST_CASE("the doctor names a missing port, a busy one and the wrong device, each by role") {
  OutsideBench outside;
  const std::string wheel_port = outside.add({.driver = "thorlabs-fw102c"});
  const std::string busy_port = outside.add({"wedge", "zaber"});
  const int holder = open(busy_port.c_str(), O_RDWR | O_NOCTTY | O_CLOEXEC);
  REQUIRE(flock(holder, LOCK_EX) == 0);
  const Report report =
      outside.examine(kSimulated + device_table("shutter", "thorlabs-sc10", wheel_port) +
                      device_table("wedge", "zaber", busy_port) +
                      device_table("power_meter", "thorlabs-pm100", "no-such-port"));
  close(holder);
  CHECK(report.status == 1);
  CHECK_THAT(report.text("shutter", "detail"), mentions("wrong device"));
  CHECK_THAT(report.text("wedge", "detail"), mentions("in use"));
  CHECK_THAT(report.text("wedge", "advice"), mentions("process " + std::to_string(getpid())));
  CHECK(outside.heard[busy_port].empty());
  CHECK_THAT(report.text("power_meter", "detail"), mentions("no such port"));
  CHECK(report.is("board", "ok"));
  CHECK(report.is("wavelength_selector", "ok"));
}

TEST_CASE("the doctor finds a board's old firmware, and fails what that board works") {
  class OldBoard final : public sim::Emulator {
    void receive(std::string_view /*bytes*/) override {
      const wire::Identity identity{.protocol_version = wire::kProtocolVersion - 1,
                                    .adc_bits = 10,
                                    .dac_bits = 12,
                                    .tick_hz = 2000000,
                                    .min_rate_hz = 100,
                                    .max_rate_hz = 5000,
                                    .queue_segments = 64};
      wire::FrameWriter frame;
      wire::begin_frame(frame, 0, identity);
      frame.finish();
      say({reinterpret_cast<const char*>(frame.data()), frame.size()});
    }
  };
  OutsideBench outside;
  const std::string port = outside.add(std::make_unique<OldBoard>());
  const Report report =
      outside.examine("[board]\nport = '" + port + "'\nboot_wait_ms = 0\n[response]\ngain = 30\n");
  CHECK(report.status == 1);
  CHECK_THAT(report.text("board", "detail"), mentions("too old"));
  CHECK_FALSE(report.is("shutter", "ok"));
}

TEST_CASE("the doctor finds a stuck line of the wedge's encoder") {
  const Report report = doctor(kSimulated + "faults.wedge_line_stuck_high = 5\n");
  CHECK(report.status == 1);
  CHECK_THAT(report.text("wedge", "detail"), mentions("its encoder reads 720 and not 700"));
}

TEST_CASE("the doctor watches a wedge that turns by itself") {
  const Report report = doctor(kSimulated + "[wedge]\ndriver = 'free-running'\n");
  CHECK(report.status == 0);
  CHECK_THAT(report.text("wedge", "detail"), mentions("its BCD code changes"));
}

TEST_CASE("the doctor touches no port of a bad rig file") {
  const Lab lab;
  const sim::PseudoTerminal line;
  const std::string rig = kSimulated + device_table("shutter", "uniblitz-vcm-d1", line.path()) +
                          device_table("wavelength_selector", "thorlabs-fw102c", "sim");
  const Ended ended = lab.photorig({"doctor", "--rig", lab.write("rig.toml", rig)});
  CHECK(ended.status == 2);
  CHECK_THAT(ended.err, mentions("rig.toml:6: wavelength_selector.wavelengths_nm"));
  CHECK(line.read().empty());
}

TEST_CASE("devices lists the same ports as a table and as JSON") {
  const Lab lab;
  const Ended table = lab.photorig({"devices"});
  const Ended listed = lab.photorig({"devices", "--json"});
  CHECK(table.status == 0);
  CHECK(listed.status == 0);
  const json ports = json::parse(listed.out).at("ports");
  CHECK(std::ranges::count(table.out, '\n') == std::ssize(ports) + 1);
  for (const json& port : ports) CHECK_THAT(table.out, mentions(port.at("port")));
}

}  // namespace
}  // namespace photorig::test
