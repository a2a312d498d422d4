// The program of one ramp of the wedge.
#pragma once

#include <optional>
#include <string>

#include "protocols/stimulus/apparatus.h"

namespace photorig {

// The epochs of a ramp's sweep, in order.
enum RampPart : std::size_t { kRampBaseline, kRampRunUp, kRampLight, kRampTail };

// Why this kind of rig cannot play ramps at all, if it cannot.
std::optional<std::string> why_no_ramps(const Rig& rig);

struct Ramp {
  Epochs lead_in;
  Epochs sweep;
};

// `criterion` is the one that closes the shutter. Throws InputError if the wedge cannot turn at the
// speed that the settings ask for.
Ramp make_ramp(const Settings& settings, const Apparatus& apparatus, double criterion);

inline constexpr double kScanBaselineS = 0.1;

}  // namespace photorig
