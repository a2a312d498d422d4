// The spread of the bumps' heights. Mean and variance cannot tell few bumps of one size from twice
// as many with exponential sizes, but the third cumulant can, given enough flashes.
#pragma once

#include <optional>
#include <string>

#include "host/methods/models/bumps/bump_readings.h"

namespace photorig {

// What the count takes the heights' spread to be.
struct BumpHeights {
  std::string source = "exponential";
  double cv = 1;
  // The factor by which that changes the count of exponential heights.
  BumpJackknife::Quantity factor = [](const BumpReading&) { return 1.0; };
  double log_doubt = 0;  // what the count's error gains
  std::optional<std::string> warning;
};

// Unless the bumps are otherwise `as_modelled`, the third cumulant may have other causes.
BumpHeights heights_of(const BumpJackknife& readings, const BumpOptions& options, bool as_modelled);

}  // namespace photorig
