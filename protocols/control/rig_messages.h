// The parts of the status that tell of the rig: its light, devices and signals.
#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "protocols/control/words.h"

namespace photorig::message {

using MaybeText = std::optional<std::string>;

struct Light {
  std::optional<bool> dark;  // a daemon of the first release does not say
  MaybeText doubt;
  bool going_dark = false;
  MaybeText standing;  // the LEDs that no stop puts out, with their safe levels

  void fields(auto& io) {
    io("dark", dark);
    io("light_doubt", doubt);
    io("going_dark", going_dark);
    io("standing_light", standing);
  }
};

struct DeviceState {
  double value = 0;
  bool confirmed = false;

  void fields(auto& io) {
    io("value", value);
    io("confirmed", confirmed);
  }
};
// What is unknown is left out.
using DeviceStates = std::map<std::string, DeviceState>;

// The names of the states in `bench`.
namespace bench {
inline constexpr const char* kShutterOpen = "shutter_open";
inline constexpr const char* kWavelengthNm = "wavelength_nm";
inline constexpr const char* kWedgeDensity = "wedge_density";
inline constexpr const char* kLightLevel = "light_level";
inline constexpr const char* kLampLevel = "lamp_level";
inline constexpr const char* kCurrentNa = "current_na";
inline std::string level_of(const std::string& led) { return led + "_level"; }
inline std::string degrees_of(const std::string& axis) { return axis + "_deg"; }
}  // namespace bench

struct Response {
  std::string unit;
  std::optional<double> resting;
  std::optional<double> drift_per_min;
  bool clipping = false;
  double lowest = 0;
  double highest = 0;

  void fields(auto& io) {
    io("unit", unit);
    io("resting", resting);
    io("drift_per_min", drift_per_min);
    io("clipping", clipping);
    io("lowest", lowest);
    io("highest", highest);
  }
};

// What may be done by hand, and which methods cannot be run.
struct Abilities {
  bool wavelength = false;
  std::vector<double> wavelengths_nm;
  bool wedge = false;
  std::vector<double> densities;  // the least and the most, if there is a wedge
  bool shutter = false;
  bool light = false;
  double light_wavelength_nm = 0;
  bool lamp = false;
  std::map<std::string, std::string> lacks;  // by protocol: the part that it needs

  bool operator==(const Abilities&) const = default;
  void fields(auto& io) {
    io("wavelength", wavelength);
    io("wavelengths_nm", wavelengths_nm);
    io("wedge", wedge);
    io("densities", densities);
    io("shutter", shutter);
    io("light", light);
    io("light_wavelength_nm", light_wavelength_nm);
    io("lamp", lamp);
    io("lacks", lacks);
  }
};

struct Input {
  std::string name;
  std::string unit;
  double lowest = 0;
  double highest = 0;

  void fields(auto& io) {
    io("name", name);
    io("unit", unit);
    io("lowest", lowest);
    io("highest", highest);
  }
};

struct Led {
  std::string name;
  double wavelength_nm = 0;
  double max_level = 1;
  std::optional<double> photons_per_cm2_s;

  bool operator==(const Led&) const = default;
  void fields(auto& io) {
    io("name", name);
    io("wavelength_nm", wavelength_nm);
    io("max_level", max_level);
    io("photons_per_cm2_s", photons_per_cm2_s);
  }
};

struct Current {
  double max_na = 0;

  bool operator==(const Current&) const = default;
  void fields(auto& io) { io("max_na", max_na); }
};

struct Axis {
  std::string name;
  double min_deg = 0;
  double max_deg = 0;

  bool operator==(const Axis&) const = default;
  void fields(auto& io) {
    io("name", name);
    io("min_deg", min_deg);
    io("max_deg", max_deg);
  }
};

// The test stimulus that repeats while the user looks for a cell, and what its last cycle showed.
struct Hunt {
  FlashSource source = FlashSource::kLed;
  MaybeText led;
  std::optional<double> level;
  double width_ms = 0;
  std::optional<double> current_na;
  std::optional<double> current_ms;
  double interval_s = 0;
  std::int64_t cycles = 0;
  std::optional<std::int64_t> cycle_sample;  // where the last whole cycle began
  std::optional<std::int64_t> flash_sample;  // and its flash
  std::optional<double> resting;
  std::optional<double> peak;
  std::optional<double> resistance_mohm;

  void fields(auto& io) {
    io("source", source);
    io("led", led);
    io("level", level);
    io("width_ms", width_ms);
    io("current_na", current_na);
    io("current_ms", current_ms);
    io("interval_s", interval_s);
    io("cycles", cycles);
    io("cycle_sample", cycle_sample);
    io("flash_sample", flash_sample);
    io("resting", resting);
    io("peak", peak);
    io("resistance_mohm", resistance_mohm);
  }
};

}  // namespace photorig::message
