// photorig doctor
#include <fmt/format.h>

#include <algorithm>
#include <nlohmann/json.hpp>

#include "drivers/checkup.h"
#include "drivers/diagnosis.h"
#include "drivers/discovery.h"
#include "host/cli/command.h"
#include "host/engine/opened_rig.h"
#include "protocols/errors.h"
#include "protocols/rig/device_checks.h"

namespace photorig {
namespace {

Task<> examine(EventLoop& loop, const Rig& rig, std::vector<DeviceFinding>& findings) {
  findings = co_await check_up(loop, rig);
}

bool is_simulators(const std::string& port, const RigSources& sources) {
  return sources.bench && sources.bench->text.find(fmt::format("{:?}", port)) != std::string::npos;
}

// What the system shows to be wrong with a failed device's port.
std::vector<std::string> advice_for(const DeviceFinding& finding, const RigSources& sources) {
  const DeviceSpec& device = finding.device;
  const bool has_port = device.role == "board" || has_own_port(device);
  if (finding.ok || !has_port || is_simulators(device.port, sources)) return {};
  std::string path;
  try {
    path = find_port(device, device.role == "power_meter" ? PortKind::kUsbtmc : PortKind::kSerial);
  } catch (const std::runtime_error&) {
    path.clear();  // the finding says why
  }
  return diagnose_port(path, this_account());
}

void print_json(const std::vector<DeviceFinding>& findings, const RigSources& sources) {
  using Json = nlohmann::ordered_json;
  const auto or_null = [](const std::string& text) { return text.empty() ? Json() : Json(text); };
  Json all = {{"ok", std::ranges::all_of(findings, &DeviceFinding::ok)},
              {"devices", Json::array()}};
  for (const DeviceFinding& finding : findings) {
    all["devices"].push_back(
        {{"role", finding.device.role},
         {"driver", or_null(finding.device.driver)},
         {"ok", finding.ok},
         {"moved", finding.moved},
         {"identity", or_null(finding.identity)},
         {"detail", finding.detail},
         {"warning", or_null(fmt::format("{}", fmt::join(finding.warnings, "\n")))},
         {"advice", advice_for(finding, sources)}});
  }
  // A device at the wrong speed says things that are not UTF-8.
  fmt::print("{}\n", all.dump(2, ' ', false, Json::error_handler_t::replace));
}

void print_report(const std::vector<DeviceFinding>& findings, const RigSources& sources) {
  std::vector<std::string> failed;
  for (const DeviceFinding& finding : findings) {
    const DeviceSpec& device = finding.device;
    std::string name = device.on_board() ? "on the board" : device.driver;
    if (!finding.identity.empty()) name = finding.identity;
    const std::string heading =
        fmt::format("{:<20} {:<7} {}", device.role, finding.ok ? "ok" : "FAILED", name);
    fmt::print("{}\n    {}\n", trimmed(heading), finding.detail);
    for (const std::string& advice : advice_for(finding, sources)) fmt::print("    {}\n", advice);
    for (const std::string& warning : finding.warnings) fmt::print("    Note: {}\n", warning);
    if (!finding.ok) failed.push_back(device.role);
  }
  if (!failed.empty()) fmt::print("\nFailed: {}\n", fmt::join(failed, ", "));
}

int doctor(const Arguments& arguments) {
  const OpenedRig opened = open_rig(arguments.text("--rig"), {.default_clock = "lockstep"});
  std::vector<DeviceFinding> findings;
  const std::shared_ptr<EventLoop> loop = make_event_loop();
  run_to_end(*loop, examine(*loop, opened.rig, findings));
  (arguments.has("--json") ? print_json : print_report)(findings, opened.sources);
  return std::ranges::all_of(findings, &DeviceFinding::ok) ? kExitDone : kExitFailed;
}

}  // namespace

std::vector<Command> doctor_commands() {
  return {
      {"doctor",
       "Check each device of a rig, in the dark",
       "Connects to every device, moves the wavelength selector and the wedge behind the closed "
       "shutter,\nand explains what it can of a failure. It opens no shutter and lights no LED. "
       "The status is 1\nif any device fails.",
       {{"--rig", "A rig file, or sim:PRESET", Option::Kind::kValue, true}, kJsonOption},
       doctor}};
}

}  // namespace photorig
