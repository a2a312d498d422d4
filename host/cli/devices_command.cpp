// photorig devices
#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <nlohmann/json.hpp>
#include <optional>

#include "drivers/board_firmware.h"
#include "drivers/diagnosis.h"
#include "drivers/discovery.h"
#include "host/cli/command.h"
#include "host/cli/output.h"
#include "protocols/errors.h"

namespace photorig {
namespace {

const char* kind_name(const Port& port) {
  return port.kind == PortKind::kUsbtmc ? "usbtmc" : "serial";
}

bool is_mega2560(const Port& port) {
  constexpr std::array kUsbIds = {"2341:0010", "2341:0042", "2341:0210",
                                  "2341:0242", "2a03:0010", "2a03:0042"};
  return std::ranges::count(kUsbIds, port.usb_id) > 0;
}

void print_json(const std::vector<Port>& ports, const std::optional<BoardFirmware>& firmware) {
  auto list = nlohmann::ordered_json::array();
  const auto or_null = [](const std::string& text) {
    return text.empty() ? nlohmann::ordered_json() : nlohmann::ordered_json(text);
  };
  for (const Port& port : ports) {
    list.push_back({{"port", port.path},
                    {"kind", kind_name(port)},
                    {"usb_id", or_null(port.usb_id)},
                    {"usb_serial", or_null(port.usb_serial)},
                    {"manufacturer", or_null(port.manufacturer)},
                    {"product", or_null(port.product)}});
  }
  nlohmann::ordered_json all = {{"ports", list}};
  if (firmware) {
    all["firmware"] = {{"name", firmware->info.name},
                       {"protocol_version", firmware->info.protocol_version},
                       {"warnings", firmware->warnings}};
  }
  fmt::print("{}\n", all.dump(2, ' ', false, nlohmann::ordered_json::error_handler_t::replace));
}

void print_table(const std::vector<Port>& ports) {
  constexpr const char* kRow = "{:<14} {:<7} {:<10} {:<22} {}\n";
  const auto or_dash = [](std::string_view text) { return text.empty() ? "-" : text; };
  if (ports.empty()) return fmt::print("There are no serial ports and no USBTMC devices.\n");
  fmt::print(kRow, "port", "kind", "usb_id", "usb_serial", "device");
  for (const Port& port : ports) {
    const std::string name = port.manufacturer + " " + port.product;
    fmt::print(kRow, port.path, kind_name(port), or_dash(port.usb_id), or_dash(port.usb_serial),
               or_dash(trimmed(name)));
  }
}

int list_devices(const Arguments& arguments) {
  const std::vector<Port> ports = list_ports();
  const std::string asked = arguments.text("--firmware");
  std::optional<BoardFirmware> firmware;
  if (arguments.has("--firmware")) firmware = ask_firmware(asked);
  if (arguments.has("--json")) {
    print_json(ports, firmware);
  } else {
    print_table(ports);
    if (firmware) fmt::print("{}", firmware_report(asked, *firmware));
  }
  if (firmware) {
    for (const std::string& warning : firmware->warnings) print_warning(warning);
  }
  // Asking resets a Mega, and this one may be running something else in the lab.
  for (const Port& port : ports) {
    if (firmware || !is_mega2560(port)) continue;
    fmt::print(
        stderr,
        "{0} is a Mega 2560. If photorig's first firmware is on it, it records wrong samples "
        "and must be flashed. `photorig devices --firmware {0}` tells.\n",
        port.path);
  }
  // Why a port may be missing from the list.
  for (const std::string& advice : diagnose_port("", this_account())) print_warning(advice);
  return kExitDone;
}

}  // namespace

std::vector<Command> devices_commands() {
  return {{"devices",
           "List the ports, with their USB identity",
           "Without --firmware, it opens no port and sends nothing. A rig file names a device by "
           "its port,\nor by usb_id and usb_serial, which stay the same when it is plugged in "
           "elsewhere.",
           {kJsonOption,
            {"--firmware", "Also ask the board on this port for its firmware, which resets it"}},
           list_devices}};
}

}  // namespace photorig
