// flash: puts the firmware on an Arduino Mega 2560.
#include <fmt/format.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cerrno>
#include <cstring>

#include "drivers/board_firmware.h"
#include "drivers/serial_port.h"
#include "host/cli/command.h"
#include "host/cli/output.h"
#include "host/engine/child_process.h"
#include "protocols/errors.h"

namespace photorig {
namespace {

namespace fs = std::filesystem;

fs::path image_of(const Arguments& arguments) {
  const bool named = arguments.has("--image");
  fs::path image = named ? fs::path(arguments.text("--image"))
                         : sibling_program("../share/photorig/mega2560.hex").lexically_normal();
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

int flash(const Arguments& arguments) {
  const fs::path image = image_of(arguments);
  const DeviceSpec device = {.role = "board", .port = arguments.text("--port")};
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

}  // namespace

std::vector<Command> flash_commands() {
  return {{"flash",
           "Put the firmware on an Arduino Mega 2560",
           "Writes and verifies the image with avrdude, then shakes hands with the new firmware.\n"
           "It replaces whatever program the board holds. `photorig devices` lists the ports.",
           {{"--port", "The board's port, such as /dev/ttyACM0", Option::Kind::kValue, true},
            {"--image", "An Intel HEX file, if not this release's firmware"}},
           flash}};
}

}  // namespace photorig
