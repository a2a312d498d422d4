// What a rig file says: the devices, their wiring, and what is known of the light.
#pragma once

#include <array>
#include <cstdint>
#include <map>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "protocols/settings/settings.h"

namespace photorig {

// The table of one role. Which of the optional keys count depends on the driver.
struct DeviceSpec {
  std::string role;
  std::string driver;
  std::string port;
  std::string usb_id;  // "vendor:product", in hexadecimal
  std::string usb_serial;
  std::optional<int> baud;
  std::optional<int> address;
  std::optional<int> speed;
  std::string channel;
  std::vector<double> wavelengths_nm;  // a filter wheel's, by position
  // On a simulated rig with a real device, the simulated one that must follow it.
  std::string stand_in_port;
  // Not from the file: when the pseudo-terminal that `port` named at first was made, or 0.
  std::int64_t terminal_made_ns = 0;
  std::optional<int> microsteps_per_turn;  // of a rotary stage that cannot tell it

  bool present() const { return driver != "none"; }
  bool on_board() const { return driver == "board"; }
};

struct BoardSpec {
  DeviceSpec device;
  double boot_wait_s = 0;
  double range_v = 0;  // the whole span of an input
  bool has_comparator = false;
  bool range_is_given = false;
  double output_range_v = 5;  // the whole span of an output
};

// An electrode, or any other signal that is averaged and analysed.
struct InputSpec {
  std::string unit;
  double gain = 0;    // millivolts at the converter per unit
  double offset = 0;  // the value in the middle of the converter's range
  std::vector<double> clips_at;
  bool offset_is_given = false;
  std::string name = "response";
  int channel = 0;
};

struct MonitorSpec {
  std::optional<double> volts_per_level;  // at the source, before the wedge; none if not wired
  bool filtered = false;
};

// Photons for each nm, scaled to an area of 1.
struct Emission {
  std::vector<double> wavelengths_nm;
  std::vector<double> photons;
};

struct LightSpec {
  DeviceSpec device;
  bool through_wedge = false;
  bool through_shutter = false;
  double wavelength_nm = 0;
  // Light against drive, both as fractions of their full scale.
  std::vector<double> drive;
  std::vector<double> output;
  std::optional<double> photons_per_cm2_s;  // at level 1, if calibrated
  double max_level = 1;                     // at the source, and so also at the cell
  std::string name = "light";
  int channel = 0;
  double safe_level = 0;  // whenever nothing plays
  Emission emission;      // empty if it is not known

  double drive_for(double level) const;
};

struct CurrentSpec {
  int channel = 0;
  double na_per_v = 0;
  double max_na = 0;  // either way
};

// Something that turns: a polariser, or a goniometer's arm.
struct AxisSpec {
  std::string name;
  DeviceSpec device;
  double zero_deg = 0;  // where the stage stands when the axis is at 0
  double min_deg = -360;
  double max_deg = 360;
};

// In degrees, by the axis's name.
using AxisPositions = std::map<std::string, double>;

struct ShutterSpec {
  DeviceSpec device;
  double delay_s = 0;
  std::optional<double> max_open_s;
};

struct MeasuredWedge {
  std::vector<double> positions;
  std::vector<double> wavelengths_nm;
  std::vector<std::vector<double>> densities;  // a row of positions for each wavelength

  std::vector<double> row_at(double wavelength_nm) const;
};

struct WedgeSpec {
  DeviceSpec device;
  double steps_per_turn = 0;
  double encoder_counts_per_turn = 0;  // 0 without an encoder
  double max_steps_per_s = 0;
  double acceleration_steps_per_s2 = 0;
  // Also where a simulated wedge must follow a real stage.
  bool stepped_by_board = false;
  double turn_s = 0;  // of a wedge that turns by itself
  // The gradient, from its dense end to its clear end, in steps from home.
  std::vector<double> positions;
  std::vector<double> densities;
  std::optional<MeasuredWedge> measured;
  // Neutral filters that are changed by hand stand in for the wedge, at `positions` alone.
  bool is_filter_set = false;

  bool free_running() const { return device.driver == "free-running"; }
  bool has_encoder() const { return encoder_counts_per_turn > 0; }
  double density(double steps, double wavelength_nm) const;
  double steps_for(double density, double wavelength_nm) const;
};

struct MeasuredLamp {
  std::vector<double> wavelengths_nm;
  std::vector<double> k;
  double photons_per_cm2_s = 0;  // for k = 1, through the wedge's clear end

  // None if nothing was measured near the wavelength.
  std::optional<double> k_at(double wavelength_nm) const;
};

struct SelectorSpec {
  DeviceSpec device;
  bool has_k_lines = false;
  double k_per_count = 0;
  std::vector<double> k_wavelengths_nm;
  std::vector<double> k;
  std::optional<MeasuredLamp> measured;

  // From the rig file's table, if it has one that covers the wavelength.
  std::optional<double> listed_k(double wavelength_nm) const;
};

struct Rig {
  double sample_rate_hz = 0;
  BoardSpec board;
  InputSpec response;
  MonitorSpec monitor;
  LightSpec light;  // that of the stimulus: the first of `leds`, unless an experiment names another
  ShutterSpec shutter;
  WedgeSpec wedge;
  SelectorSpec selector;
  DeviceSpec power_meter;
  std::string calibration_date;   // empty if it has none
  std::vector<InputSpec> inputs;  // beyond response and monitor, by rising channel
  std::vector<LightSpec> leds;    // empty on a rig with one plain [light]
  std::optional<CurrentSpec> current;
  std::vector<AxisSpec> axes;

  // The LEDs, or else the one light.
  std::span<const LightSpec> lights() const { return leds.empty() ? std::span(&light, 1) : leds; }
  // Both throw InputError, which says what the rig has.
  const LightSpec& light_named(std::string_view name) const;
  const AxisSpec& axis_named(std::string_view name) const;
};

// The files that describe a rig. A session stores them all.
struct RigSources {
  SourceText rig;
  // What the simulator says of its bench: ports and data sheets, never the cell.
  std::optional<SourceText> bench;
  std::optional<SourceText> calibration;
  // The files of LEDs' spectra, by the LED's name.
  std::map<std::string, SourceText> spectra;
  // Those that a session was recorded under, in place of today's.
  SettingValues defaults;
};

// A device's `port` that asks the simulator for an emulator of that device.
inline constexpr std::string_view kEmulatedPort = "sim";

inline constexpr std::array kDeviceRoles = {"light", "shutter", "wedge", "wavelength_selector",
                                            "power_meter"};

const Fields& rig_fields();

// Reads a file, or makes the text that "sim:PRESET" stands for.
SourceText load_rig_text(const std::string& file_or_preset);
bool is_simulated(const SourceText& rig);

// Checks each key by itself, which can be done before the simulator has described its bench.
Settings check_rig_keys(const SourceText& rig);
inline bool is_emulated(const Settings& settings, const std::string& role) {
  return settings.text(role + ".port") == kEmulatedPort;
}
DeviceSpec device_keys(const Settings& settings, const std::string& role);
// The rig file's keys, completed from the bench's. Throws InputError.
Settings rig_settings(const RigSources& sources);
// Throws InputError. The table [simulation] is left to the simulator.
Rig parse_rig(const RigSources& sources);

}  // namespace photorig
