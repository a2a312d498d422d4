// What was played, under an average.
#pragma once

#include "host/results/figure.h"
#include "host/results/measured.h"

namespace photorig::display {

// The corners of each condition's stimulus. `signal` is an axis's label, and `time_s` counts from
// the first row of the condition's average. Whoever has the session's sweeps adds this table.
extern const TableSpec kPlayedTable;

// Adds that condition's to the figure's panels of the stimulus, which are made if need be. One
// second is `per_second` on the horizontal axis. Without the table, nothing is added.
void add_stimulus(Figure& figure, const Measured& measured, int condition, int colour,
                  double per_second = 1);

}  // namespace photorig::display
