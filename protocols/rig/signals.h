// The named signals of a rig file: its inputs, lights, current and axes.
#pragma once

#include <array>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "protocols/rig/rig.h"

namespace photorig {

// The files of LEDs' spectra, by the LED's name.
using SpectrumFiles = std::map<std::string, SourceText>;

// The tables of the axes, which are also their devices' roles.
inline constexpr std::string_view kPolariserRole = "axes.polariser";
inline constexpr std::string_view kAngleRole = "axes.angle";
inline constexpr std::array kAxisRoles = {"axes.polariser", "axes.angle"};

// Every role that an instrument can have.
std::vector<std::string> instrument_roles();

// One of an input's units in mV, or for a current in nA.
double unit_size(std::string_view unit);
inline bool is_current_unit(std::string_view unit) { return unit.ends_with('A'); }

// The rest throw InputError.

// Refuses what the file gets wrong whatever a simulated bench may add to it.
void check_signals(const Settings& settings);

InputSpec response_of(const Settings& settings);
std::vector<InputSpec> inputs_of(const Settings& settings);
LightSpec light_of(const Settings& settings);
std::vector<LightSpec> leds_of(const Settings& settings, const SpectrumFiles& spectra);
std::optional<CurrentSpec> current_of(const Settings& settings);
std::vector<AxisSpec> axes_of(const Settings& settings);

}  // namespace photorig
