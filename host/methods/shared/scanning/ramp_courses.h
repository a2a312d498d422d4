// Menzel's figure 1B: the response to a ramp of each wavelength, laid over each other.
#pragma once

#include <map>
#include <span>
#include <vector>

#include "host/methods/shared/scanning/response_shifts.h"
#include "host/methods/shared/scanning/spectral.h"
#include "host/results/figure.h"
#include "host/results/measured.h"

namespace photorig {

// The table `ramps`: the rise of each wavelength's latest ramp. `courses` are by sweep, and `sign`
// is that of the criteria.
void write_ramps(TableWriter& writer, int experiment, double sign,
                 std::span<const Reading> readings,
                 const std::map<std::int64_t, ResponseCourse>& courses);

// Adds it if there is such a table.
void add_ramps_figure(std::vector<display::Figure>& figures, const display::Measured& measured);

}  // namespace photorig
