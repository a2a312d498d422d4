// What several tables of a rig file have in common. All throw InputError.
#pragma once

#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "protocols/rig/rig.h"

namespace photorig {

DeviceSpec port_of(const Settings& settings, const std::string& role);
void require_port(const Settings& settings, const DeviceSpec& device);
// As device_keys(), but an instrument must have its port.
DeviceSpec device_of(const Settings& settings, const std::string& role);

// Two lists that make a curve. Both are empty if neither is given.
std::pair<std::vector<double>, std::vector<double>> curve_of(const Settings& settings,
                                                             std::string_view x_key,
                                                             std::string_view y_key);

// Those of neutral filters that are changed by hand, the densest first.
std::vector<double> filter_densities(const Settings& settings);

}  // namespace photorig
