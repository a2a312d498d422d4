// From one ramp to one reading for each criterion, and to the course of its response.
#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "host/methods/shared/scanning/constant_response.h"
#include "host/methods/shared/scanning/response_shifts.h"
#include "host/methods/shared/scanning/spectral.h"
#include "host/recording/sweep.h"

namespace photorig {

struct RampReadings {
  std::vector<Reading> readings;  // in the order of the criteria
  std::vector<std::string> warnings;
  // None without a response, or if the ramp gave only faults and lower bounds.
  std::optional<ResponseCourse> course;
};

// The readings are taken from `codes`, and the course from `clean`: both are the sweep's response.
// `closing_size` is the criterion at which the comparator was set to close the shutter.
RampReadings read_ramp(const Sweep& sweep, std::span<const double> codes,
                       std::span<const double> clean, const Apparatus& apparatus,
                       const Criteria& criteria, double closing_size, double wavelength_nm);

}  // namespace photorig
