// Naming a device in a rig file, finding its port, and explaining why that failed.
#include <unistd.h>

#include <cstdlib>
#include <fstream>

#include "drivers/diagnosis.h"
#include "drivers/discovery.h"
#include "drivers/system_files.h"
#include "protocols/errors.h"
#include "tests/drivers/instrument_rig.h"
#include "tests/support/catch.h"
#include "tests/support/lab.h"

namespace photorig::test {
namespace {

namespace fs = std::filesystem;

// A made-up system's /sys, /proc, /dev and /etc.
class Root {
 public:
  Root() {
    std::string name = fs::temp_directory_path() / "photorig-root-XXXXXX";
    path = fs::canonical(mkdtemp(name.data()));
  }
  ~Root() {
    std::error_code ignored;
    fs::remove_all(path, ignored);
  }
  Root(const Root&) = delete;
  Root& operator=(const Root&) = delete;

  void write(const std::string& file, const std::string& text = "") const {
    fs::create_directories((path / file).parent_path());
    std::ofstream(path / file) << text << "\n";
  }
  void link(const std::string& file, const std::string& target) const {
    fs::create_directories((path / file).parent_path());
    fs::create_symlink(path / target, path / file);
  }
  std::string diagnose(const std::string& port, const Account& account = {.process = 1}) const {
    std::string all;
    for (const std::string& advice : diagnose_port(port, account, path)) all += advice + "\n";
    return all;
  }

  fs::path path;
};

TEST_CASE(
    "a device's bad key is refused with its line, and with the driver that it does not suit") {
  const std::string wheel = "[wavelength_selector]\nport = 'a'\n";
  const std::string fw102c = wheel + "driver = 'thorlabs-fw102c'\n";
  const std::string lambda = wheel + "driver = 'sutter-lambda'\nwavelengths_nm = [400]\n";
  const std::string shutter = "[shutter]\nport = 'a'\n";
  const auto [tables, message] = GENERATE_COPY(table<std::string, std::string>({
      {fw102c, "rig.toml:3: wavelength_selector.wavelengths_nm must name a filter"},
      {fw102c + "wavelengths_nm = [0, 0]", "rig.toml:4: wavelength_selector.wavelengths_nm"},
      {fw102c + "wavelengths_nm = [400]\nspeed = 2",
       "rig.toml:5: wavelength_selector.speed must be from 0 to 1 with "
       "wavelength_selector.driver = \"thorlabs-fw102c\""},
      {wheel + "driver = 'sutter-lambda'\nwavelengths_nm = [1,2,3,4,5,6,7,8,9,10,11]",
       "at most 10 positions"},
      {lambda + "channel = 'D'", R"(wavelength_selector.channel must be one of "A", "B", "C")"},
      {lambda + "channel = 'AB'", "wavelength_selector.channel must be one of"},
      {shutter + "driver = 'sutter-lambda'\nchannel = 'C'", "shutter.channel must be one of"},
      {shutter + "driver = 'uniblitz-vcm-d1'\naddress = 8", "shutter.address must be from 0 to 7"},
      {shutter + "driver = 'thorlabs-sc10'\naddress = 1", "shutter.address does not go with"},
      {shutter, "rig.toml:2: shutter.port does not go with shutter.driver = \"board\""},
      {"[wedge]\ndriver = 'zaber'\nport = 'a'\naddress = 0", "wedge.address must be from 1 to 99"},
      {"[light]\ndriver = 'coolled-pe'\nport = 'a'", "light.channel must be one of"},
      {"[shutter]\ndriver = 'thorlabs-sc10'", "give either shutter.port"},
      {"[shutter]\ndriver = 'thorlabs-sc10'\nusb_id = '0403-6001'", "shutter.usb_id must be"},
      {lambda + shutter + "driver = 'uniblitz-vcm-d1'",
       "shutter.port and wavelength_selector.port name the same port"},
      {"[shutter]\ndriver = 'uniblitz-vcm-d1'\nport = 'unused'", "board.port and shutter.port"},
      {lambda + shutter + "driver = 'sutter-lambda'\nbaud = 128000",
       "shutter.baud and wavelength_selector.baud must be the same"},
  }));
  CAPTURE(tables);
  CHECK_THROWS_AS(rig_with(tables), InputError);
  CHECK_THROWS_WITH(rig_with(tables), mentions(message));
}

TEST_CASE("a USB identity finds its one port, or says what there is") {
  const std::vector<Port> ports = {{"/dev/ttyS0"},
                                   {"/dev/ttyACM0", PortKind::kSerial, "2a03:0042", "9553"},
                                   {"/dev/ttyUSB0", PortKind::kSerial, "0403:6001", "FT1"},
                                   {"/dev/ttyUSB1", PortKind::kSerial, "0403:6001", "FT2"},
                                   {"/dev/ttyUSB2", PortKind::kSerial, "1a86:7523"},
                                   {"/dev/ttyUSB3", PortKind::kSerial, "1a86:7523"},
                                   {"/dev/usbtmc0", PortKind::kUsbtmc, "1313:8078", "P1"}};
  const auto match = [&](const char* id, const char* serial, PortKind kind = PortKind::kSerial) {
    return match_port({.role = "shutter", .usb_id = id, .usb_serial = serial}, kind, ports);
  };
  CHECK(match("2A03:0042", "") == "/dev/ttyACM0");
  CHECK(match("", "FT2") == "/dev/ttyUSB1");
  CHECK(match("0403:6001", "FT1") == "/dev/ttyUSB0");
  CHECK(match("1313:8078", "", PortKind::kUsbtmc) == "/dev/usbtmc0");
  CHECK_THROWS_WITH(match("1313:8078", ""), mentions("no port has"));
  CHECK_THROWS_WITH(match("0403:6001", "FT3"), mentions("/dev/ttyUSB1 (0403:6001, serial FT2)"));
  CHECK_THROWS_WITH(match("0403:6001", ""), mentions("several") && mentions("shutter.usb_serial"));
  CHECK_THROWS_WITH(match("1a86:7523", ""), mentions("several") && mentions("by-path"));
}

TEST_CASE("a device whose USB identity is not plugged in is named by it") {
  InstrumentRig rig("[shutter]\ndriver = 'thorlabs-sc10'\nusb_id = '0000:0000'\nusb_serial = 'X'",
                    Script());
  CHECK_THROWS_WITH(rig.run(rig.instruments.shutter->connect()),
                    mentions("shutter on USB 0000:0000, serial X: no port has this USB identity"));
}

TEST_CASE("sysfs tells real ports from consoles and empty slots, and names a meter") {
  const Root root;
  root.write("sys/class/tty/tty1/dev");
  root.write("sys/class/tty/ttyS0/device/uevent");
  root.write("sys/class/tty/ttyS0/type", "4");
  root.write("sys/class/tty/ttyS1/device/uevent");
  root.write("sys/class/tty/ttyS1/type", "0");
  root.write("sys/class/tty/ttyACM0/device/uevent");
  CHECK(serial_port_paths(root.path) == std::vector<std::string>{"/dev/ttyACM0", "/dev/ttyS0"});

  root.write("sys/devices/1-2/idVendor", "1313");
  root.write("sys/devices/1-2/idProduct", "8078");
  root.write("sys/devices/1-2/serial", "P0009084");
  root.write("sys/devices/1-2/product", "PM100D");
  root.write("sys/devices/1-2/1-2:1.0/uevent");
  root.link("sys/class/usbmisc/usbtmc3/device", "sys/devices/1-2/1-2:1.0");
  root.link("sys/class/usbmisc/hiddev0/device", "sys/devices/1-2/1-2:1.0");
  const std::vector<Port> meters = usbtmc_ports(root.path);
  REQUIRE(meters.size() == 1);
  CHECK(meters[0].path == "/dev/usbtmc3");
  CHECK(meters[0].usb_id == "1313:8078");
  CHECK(meters[0].usb_serial == "P0009084");
  CHECK(meters[0].product == "PM100D");
}

TEST_CASE("a user outside the port's group is told to join it, or to log in again") {
  const Root root;
  root.write("dev/ttyUSB0");
  const std::string group = "dialout:x:" + std::to_string(getegid()) + ":";
  root.write("etc/group", group + "adam");
  fs::permissions(root.path / "dev/ttyUSB0", fs::perms(0660));
  Account ada{.name = "ada", .user = geteuid() + 1};
  CHECK_THAT(root.diagnose("/dev/ttyUSB0", ada), mentions("sudo usermod -aG dialout ada"));
  root.write("etc/group", group + "adam,ada");
  CHECK_THAT(root.diagnose("/dev/ttyUSB0", ada), mentions("Log in again"));
  ada.groups = {getegid()};
  CHECK(root.diagnose("/dev/ttyUSB0", ada).empty());
  fs::permissions(root.path / "dev/ttyUSB0", fs::perms(0600));
  CHECK_THAT(root.diagnose("/dev/ttyUSB0", ada), mentions("udev rules"));
}

TEST_CASE("a program that has the port open is named, under whichever name the port goes") {
  const Root root;
  root.write("dev/ttyUSB0");
  root.write("dev/ttyUSB1");
  root.link("dev/serial/by-id/usb-FTDI", "dev/ttyUSB0");
  root.write("proc/77/comm", "minicom");
  root.link("proc/77/fd/3", "dev/ttyUSB0");
  CHECK_THAT(root.diagnose("/dev/serial/by-id/usb-FTDI"), mentions("process 77 (minicom)"));
  CHECK(root.diagnose("/dev/ttyUSB1").empty());
  CHECK(root.diagnose("/dev/ttyUSB0", {.process = 77}).empty());
}

TEST_CASE("ModemManager is suspected only while it runs, and only on USB ports") {
  const Root root;
  root.write("dev/ttyACM0");
  root.write("dev/ttyS0");
  CHECK(root.diagnose("/dev/ttyACM0").empty());
  root.write("proc/5/comm", "ModemManager");
  CHECK_THAT(root.diagnose("/dev/ttyACM0"), mentions("ModemManager") && mentions("udev rules"));
  CHECK(root.diagnose("/dev/ttyS0").empty());
  root.write("sys/class/tty/ttyACM0/dev", "166:0");
  root.write("run/udev/data/c166:0", "E:ID_BUS=usb\nE:ID_MM_DEVICE_IGNORE=1");
  CHECK_THAT(root.diagnose("/dev/ttyACM0"), mentions("marked for it to ignore"));
}

TEST_CASE("brltty is blamed for an adapter that is plugged in and has no port") {
  const Root root;
  root.write("sys/bus/usb/devices/1-1/idVendor", "1a86");
  root.write("sys/bus/usb/devices/1-1/idProduct", "7523");
  CHECK(root.diagnose("/dev/ttyUSB0").empty());
  root.write("usr/lib/udev/rules.d/85-brltty.rules");
  CHECK_THAT(root.diagnose("/dev/ttyUSB0"), mentions("brltty"));
  CHECK_THAT(root.diagnose(""), mentions("brltty"));
  SECTION("not once its rules are masked") {
    root.write("etc/udev/rules.d/85-brltty.rules");
    CHECK(root.diagnose("/dev/ttyUSB0").empty());
  }
  SECTION("not if the adapter has its port") {
    root.write("sys/bus/usb/devices/1-1/1-1:1.0/ttyUSB1/uevent");
    CHECK(root.diagnose("/dev/ttyUSB0").empty());
  }
}

TEST_CASE("a Lambda on USB has no port until the FTDI driver is told its identity") {
  const Root root;
  root.write("sys/bus/usb/devices/1-2/idVendor", "1342");
  root.write("sys/bus/usb/devices/1-2/idProduct", "1003");
  // The port that the rig file names may be missing, or some other device's.
  root.write("dev/ttyUSB1");
  for (const char* port : {"", "/dev/ttyUSB0", "/dev/ttyUSB1"}) {
    CHECK_THAT(root.diagnose(port), mentions("Lambda") && mentions("ftdi_sio/new_id"));
  }
  root.write("sys/bus/usb/devices/1-2/1-2:1.0/ttyUSB0/uevent");
  CHECK(root.diagnose("").empty());
}

TEST_CASE("the udev rules know the Lambda, and every identity that Arduino gives a Mega 2560") {
  const std::vector<std::string> rules = lines_of(source_path("drivers/udev/60-photorig.rules"));
  const auto has_rule = [&](const std::string& usb_id, const std::string& action) {
    return std::ranges::any_of(rules, [&](const std::string& rule) {
      const auto takes = [&](const std::string& key, const std::string& value) {
        const std::size_t start = rule.find(key + "}==");
        return start != rule.npos && rule.find(value, start) < rule.find(',', start);
      };
      return !rule.starts_with('#') && takes("idVendor", usb_id.substr(0, 4)) &&
             takes("idProduct", usb_id.substr(5)) && rule.find(action) != rule.npos;
    });
  };
  for (const char* usb_id : {"2341:0010", "2341:0042", "2a03:0010", "2a03:0042", "2341:0210",
                             "2341:0242", "1342:1003"}) {
    CAPTURE(usb_id);
    CHECK(has_rule(usb_id, "photorig_serial"));
  }
  CHECK(has_rule("1342:1003", "echo 1342 1003 > /sys/bus/usb-serial/drivers/ftdi_sio/new_id"));
}

}  // namespace
}  // namespace photorig::test
