// flash: puts the firmware on a Raspberry Pi Pico or an Arduino Mega 2560.
#include <fmt/format.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cerrno>
#include <cstring>
#include <thread>

#include "drivers/board_firmware.h"
#include "drivers/pico_drive.h"
#include "drivers/serial_port.h"
#include "host/cli/command.h"
#include "host/cli/output.h"
#include "host/engine/child_process.h"
#include "protocols/errors.h"

namespace photorig {
namespace {

namespace fs = std::filesystem;

constexpr std::string_view kHowToMount =
    "Plug it in while you hold its button BOOTSEL, mount the drive RPI-RP2 that appears, and run "
    "photorig flash again";

fs::path image_of(const Arguments& arguments, const std::string& own) {
  const bool named = arguments.has("--image");
  fs::path image = named ? fs::path(arguments.text("--image"))
                         : sibling_program("../share/photorig/" + own).lexically_normal();
  if (std::error_code ignored; !fs::is_regular_file(image, ignored)) {
    throw InputError(fmt::format("{}: there is no such firmware image{}", image.string(),
                                 named ? "" : ". Build it with ./dev build"));
  }
  return image;
}

// avrdude heeds no lock, and would reset a board in the middle of someone's run.
void require_free_port(const DeviceSpec& device) {
  const auto loop = make_event_loop();
  const SerialPort port(*loop, device, wire::kBaud);
}

void refuse_pico(const std::string& path) {
  for (const Port& port : list_ports()) {
    if (std::error_code ignored;
        is_photorig_pico(port) && fs::equivalent(port.path, path, ignored)) {
      throw InputError(fmt::format("{}: this is a Pico. {}, without --port", path, kHowToMount));
    }
  }
}

void run_avrdude(const std::string& port, const fs::path& image) {
  // The stock bootloader cannot erase the whole chip (-D); it erases each page as it writes.
  std::vector<std::string> words = {"avrdude",
                                    "-q",
                                    "-p",
                                    "atmega2560",
                                    "-c",
                                    "wiring",
                                    "-P",
                                    port,
                                    "-b",
                                    "115200",
                                    "-D",
                                    "-U",
                                    fmt::format("flash:w:{}:i", image.string())};
  std::vector<char*> argv;
  argv.reserve(words.size() + 1);
  for (std::string& word : words) argv.push_back(word.data());
  argv.push_back(nullptr);
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_adddup2(&actions, STDERR_FILENO, STDOUT_FILENO);
  pid_t pid = 0;
  const int failure = posix_spawnp(&pid, argv[0], &actions, nullptr, argv.data(), environ);
  posix_spawn_file_actions_destroy(&actions);
  if (failure != 0) {
    throw std::runtime_error(fmt::format("cannot start avrdude: {}. Install the package avrdude",
                                         std::strerror(failure)));
  }
  int status = 0;
  while (waitpid(pid, &status, 0) < 0 && errno == EINTR) {
  }
  if (!WIFEXITED(status) || WEXITSTATUS(status) != 0) {
    throw std::runtime_error(fmt::format(
        "avrdude could not put the firmware on {}; its reasons are above. Check that this is the "
        "port of an Arduino Mega 2560, and that nothing is wired to its pins D0 and D1",
        port));
  }
}

BoardFirmware identify(const std::string& port) {
  try {
    return ask_firmware(port);
  } catch (const DeviceError& error) {
    throw DeviceError(fmt::format("the image was written, but then: {}", error.what()));
  }
}

int flash_mega2560(const Arguments& arguments) {
  const fs::path image = image_of(arguments, "mega2560.hex");
  const DeviceSpec device = {.role = "board", .port = arguments.text("--port")};
  refuse_pico(device.port);
  require_free_port(device);
  run_avrdude(fs::absolute(device.port), image);
  const BoardFirmware firmware = identify(device.port);
  if (!arguments.has("--image") && !firmware.warnings.empty()) {
    throw DeviceError(fmt::format(
        "{} was written, but is an earlier release's image, which records wrong samples. Install "
        "photorig again, or in a checkout run ./dev build, and flash once more",
        image.string()));
  }
  fmt::print("{}", firmware_report(device.port, firmware));
  for (const std::string& warning : firmware.warnings) print_warning(warning);
  return kExitDone;
}

fs::path pico_drive(const Arguments& arguments) {
  if (arguments.has("--drive")) return arguments.text("--drive");
  const std::vector<fs::path> drives = pico_drives("/proc/self/mounts");
  if (drives.empty()) {
    throw InputError(
        fmt::format("no Pico's drive is mounted. {}. For an Arduino Mega 2560, --port is required",
                    kHowToMount));
  }
  if (drives.size() > 1) {
    throw InputError(
        fmt::format("several Picos wait for an image, at {} and {}. Choose with --drive",
                    drives[0].string(), drives[1].string()));
  }
  return drives.front();
}

std::vector<std::string> pico_ports() {
  std::vector<std::string> paths;
  for (const Port& port : list_ports()) {
    if (is_photorig_pico(port)) paths.push_back(port.path);
  }
  return paths;
}

// Other Picos may be at work on their rigs, so only one that has just come will do. udev takes a
// moment more to let us in.
std::string await_port(const std::string& named, const std::vector<std::string>& others) {
  using namespace std::chrono_literals;
  std::string found;
  for (int turn = 0; turn < 150; ++turn) {
    if (std::error_code ignored; fs::exists(named, ignored)) found = named;
    for (const std::string& path : named.empty() ? pico_ports() : std::vector<std::string>()) {
      if (std::ranges::find(others, path) == others.end()) found = path;
    }
    if (access(found.c_str(), R_OK | W_OK) == 0) break;
    std::this_thread::sleep_for(100ms);
  }
  if (!found.empty()) return found;
  throw DeviceError(
      "the image was written, but the Pico has not come back as a serial port within 15 s. Plug it "
      "in again, without the button and without a hub, and see whether `photorig devices` lists "
      "it");
}

int flash_pico(const Arguments& arguments) {
  const std::string image = read_pico_image(image_of(arguments, "pico.uf2"));
  const fs::path drive = pico_drive(arguments);
  const std::vector<std::string> others = pico_ports();
  write_pico_image(drive, image);
  const std::string port = await_port(arguments.text("--port"), others);
  const BoardFirmware firmware = identify(port);
  if (!arguments.has("--image") && firmware.info.name != "pico") {
    throw DeviceError(
        fmt::format("the image was written, but the board on {} answers as {}, and so "
                    "is another. Leave --port out",
                    port, firmware.info.name));
  }
  fmt::print("{}", firmware_report(port, firmware));
  return kExitDone;
}

int flash(const Arguments& arguments) {
  const bool is_mega2560 = arguments.has("--port") && !arguments.has("--drive");
  return is_mega2560 ? flash_mega2560(arguments) : flash_pico(arguments);
}

}  // namespace

std::vector<Command> flash_commands() {
  return {{"flash",
           "Put the firmware on a Raspberry Pi Pico or an Arduino Mega 2560",
           "A Pico needs no option: plug it in while you hold BOOTSEL, and mount its drive.\n"
           "A Mega needs --port, and is written with avrdude. `photorig devices` lists the ports.\n"
           "Either loses whatever program it holds, and must then answer a handshake.",
           {{"--port", "A Mega's port, such as /dev/ttyACM0. With --drive, the Pico's to come"},
            {"--drive", "The folder at which a Pico's drive is mounted, if there are several"},
            {"--image",
             "A UF2 file for a Pico or an Intel HEX file for a Mega, if not this release's"}},
           flash}};
}

}  // namespace photorig
