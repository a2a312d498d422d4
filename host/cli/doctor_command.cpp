// photorig doctor
#include <fmt/format.h>

#include <algorithm>
#include <cstdio>
#include <nlohmann/json.hpp>

#include "drivers/checkup.h"
#include "drivers/diagnosis.h"
#include "drivers/discovery.h"
#include "host/cli/command.h"
#include "host/engine/opened_rig.h"
#include "protocols/errors.h"
#include "protocols/rig/device_checks.h"
#include "protocols/text/cells.h"

namespace photorig {
namespace {

Task<> keep(Task<std::vector<DeviceFinding>> checks, std::vector<DeviceFinding>& findings) {
  findings = co_await std::move(checks);
}

bool is_simulators(const std::string& port, const RigSources& sources) {
  return sources.bench && sources.bench->text.find(fmt::format("{:?}", port)) != std::string::npos;
}

// No port is open yet, so the wait keeps no board waiting.
LoopbackPath agree_on_loopback(const Arguments& arguments, const OpenedRig& opened) {
  LoopbackPath path{
      arguments.has("--output") ? arguments.text("--output") : opened.rig.light.name,
      arguments.has("--input") ? arguments.text("--input") : opened.rig.response.name};
  fmt::print(stderr,
             "The loopback test needs one wire from {}, and nothing else on either. It drives that "
             "output up to its cap, so an LED or amplifier that is still connected will shine or "
             "inject.\n",
             describe_loopback(opened.rig, path));
  const bool is_simulated = is_simulators(opened.rig.board.device.port, opened.sources);
  if (is_simulated || arguments.has("--yes")) return path;
  fmt::print(stderr, "Type yes to go on: ");
  std::string answer;
  for (int letter = 0; answer.size() < 80 && (letter = std::getchar()) != EOF && letter != '\n';) {
    answer += static_cast<char>(letter);
  }
  answer = lower_case(trimmed(answer));
  if (answer == "yes" || answer == "y") return path;
  throw InputError("nothing was driven. Answer yes, or give --yes");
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
    fmt::print("{}\n", trimmed(heading));
    std::string_view detail = finding.detail;
    do {
      fmt::print("    {}\n", take_line(detail));
    } while (!detail.empty());
    for (const std::string& advice : advice_for(finding, sources)) fmt::print("    {}\n", advice);
    for (const std::string& warning : finding.warnings) fmt::print("    Note: {}\n", warning);
    if (!finding.ok) failed.push_back(device.role);
  }
  if (!failed.empty()) fmt::print("\nFailed: {}\n", fmt::join(failed, ", "));
}

int doctor(const Arguments& arguments) {
  for (const char* flag : {"--output", "--input", "--yes"}) {
    if (!arguments.has(flag) || arguments.has("--loopback")) continue;
    throw InputError(fmt::format("{} goes with --loopback", flag));
  }
  const OpenedRig opened = open_rig(arguments.text("--rig"), {.default_clock = "lockstep"});
  std::vector<DeviceFinding> findings;
  const std::shared_ptr<EventLoop> loop = make_event_loop();
  if (arguments.has("--loopback")) {
    const LoopbackPath path = agree_on_loopback(arguments, opened);
    run_to_end(*loop, keep(check_loopback(*loop, opened.rig, path), findings));
  } else {
    run_to_end(*loop, keep(check_up(*loop, opened.rig), findings));
  }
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
       "The status is 1\nif any device fails.\n\nWith --loopback it tests the board's converters "
       "through one wire instead. That drives an output,\nso it asks first.",
       {{"--rig", "A rig file, or sim:PRESET", Option::Kind::kValue, true},
        kJsonOption,
        {"--loopback", "Test the board through a wire from an output to an input",
         Option::Kind::kFlag},
        {"--output", "That wire's LED, or current (default: the first light)"},
        {"--input", "Its input (default: response)"},
        {"--yes", "Drive the output without asking", Option::Kind::kFlag}},
       doctor}};
}

}  // namespace photorig
