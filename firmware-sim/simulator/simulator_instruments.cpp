// Which instruments the simulator emulates for a rig.
#include <fmt/format.h>

#include <algorithm>

#include "firmware-sim/simulator/simulator.h"
#include "protocols/rig/device_checks.h"

namespace photorig::sim {
namespace {

constexpr const char* kBenchSelector = "newport-cornerstone";

std::optional<ThermalSensor> thermal_sensor(const Settings& simulation) {
  const std::optional<double> tau_s =
      simulation.optional_number("simulation.bench.thermal_sensor_tau_s");
  if (!tau_s) return std::nullopt;
  return ThermalSensor{*tau_s, simulation.number("simulation.bench.thermal_sensor_noise_w")};
}

}  // namespace

void Simulator::add_instruments(const Settings& rig) {
  std::vector<std::vector<DeviceSpec>> units;
  for (const std::string role : kDeviceRoles) {
    if (!is_emulated(rig, role)) continue;
    const DeviceSpec device = device_keys(rig, role);
    const auto shared = std::ranges::find_if(
        units, [&](const auto& roles) { return share_a_unit(roles.front(), device); });
    (shared != units.end() ? *shared : units.emplace_back()).push_back(device);
  }
  for (const std::vector<DeviceSpec>& roles : units) add_instrument(roles, "port");

  // The bench's own selector serves the host, or else follows the real one that the host drives.
  const std::string role = "wavelength_selector";
  if (is_emulated(rig, role)) return;
  const bool replaced = rig.has(role + ".driver");
  add_instrument({{.role = role, .driver = kBenchSelector}}, replaced ? "stand_in_port" : "port");
  if (!replaced) wiring_[role + ".driver"] = fmt::format("{:?}", kBenchSelector);
}

void Simulator::add_instrument(const std::vector<DeviceSpec>& roles, std::string_view port_key) {
  Instrument& instrument = instruments_.emplace_back(link_for(roles.front().role));
  instrument.emulator = make_emulator({roles, bench_, seed_, thermal_sensor(simulation_)});
  if (simulation_.flag("simulation.bench.older_instruments")) {
    instrument.emulator->quirks().insert(Quirk::kOlderModel);
  }
  for (const DeviceSpec& device : roles) {
    instrument.roles.push_back(device.role);
    wiring_[fmt::format("{}.{}", device.role, port_key)] =
        fmt::format("{:?}", instrument.cable.path());
  }
}

}  // namespace photorig::sim
