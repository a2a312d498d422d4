// Finds a cell's field with the goniometer, and lays the test flashes across it.
#pragma once

#include "protocols/stimulus/plan.h"

namespace photorig {

inline constexpr const char* kGoniometer = "angle";

std::unique_ptr<Plan> make_angular_plan(const Settings& settings, const Apparatus& apparatus);

}  // namespace photorig
