// Which instruments the simulator emulates for a rig.
#include <fmt/format.h>

#include <algorithm>

#include "firmware-sim/simulator/bench_signals.h"
#include "firmware-sim/simulator/simulator.h"
#include "protocols/rig/device_checks.h"

namespace photorig::sim {
namespace {

std::optional<ThermalSensor> thermal_sensor(const Settings& simulation) {
  const std::optional<double> tau_s =
      simulation.optional_number("simulation.bench.thermal_sensor_tau_s");
  if (!tau_s) return std::nullopt;
  return ThermalSensor{*tau_s, simulation.number("simulation.bench.thermal_sensor_noise_w")};
}

}  // namespace

void Simulator::add_instruments(const Settings& rig) {
  std::vector<std::vector<DeviceSpec>> units;
  for (const std::string& role : instrument_roles()) {
    if (!is_emulated(rig, role)) continue;
    const DeviceSpec device = device_keys(rig, role);
    const auto shared = std::ranges::find_if(units, [&](const auto& roles) {
      return share_a_unit(roles.front(), device) &&
             std::ranges::none_of(
                 roles, [&](const DeviceSpec& other) { return are_one_stage(other, device); });
    });
    (shared != units.end() ? *shared : units.emplace_back()).push_back(device);
  }
  for (const std::vector<DeviceSpec>& roles : units) add_instrument(rig, roles, "port");

  if (bench_settings_.has_lamp) add_own(rig, "wavelength_selector", "newport-cornerstone");
  if (!bench_settings_.neutral_filters.empty()) add_own(rig, "wedge", "zaber");
  for (const std::string role : kAxisRoles) {
    const bool is_left_out = rig.has(role + ".driver") && rig.text(role + ".driver") == "none";
    if (!is_left_out && (is_led_array(simulation_) || rig.has_table(role)))
      add_own(rig, role, "zaber");
  }
}

// The bench's own instrument serves the host, or else follows the real one or the user's hand.
void Simulator::add_own(const Settings& rig, const std::string& role, const char* driver) {
  if (is_emulated(rig, role)) return;
  const bool replaced = rig.has(role + ".driver");
  add_instrument(rig, {{.role = role, .driver = driver}}, replaced ? "stand_in_port" : "port");
  if (!replaced) wiring_[role + ".driver"] = fmt::format("{:?}", driver);
}

void Simulator::add_instrument(const Settings& rig, const std::vector<DeviceSpec>& roles,
                               std::string_view port_key) {
  Instrument& instrument = instruments_.emplace_back(link_for(roles.front().role));
  Mounting mounting{roles, bench_, seed_, thermal_sensor(simulation_)};
  for (const std::string role : kAxisRoles)
    mounting.zeros_deg[role] = rig.number(role + ".zero_deg");
  instrument.emulator = make_emulator(mounting);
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
