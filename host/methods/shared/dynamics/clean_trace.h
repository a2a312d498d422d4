// Takes spikes and hum out of a trace that is to be fitted.
#pragma once

#include "host/numerics/trace.h"

namespace photorig {

// Spikes that come with a change of the light may be the response, and stay. `resolution` is the
// step of the values.
void bridge_spikes(Trace& trace, double rate_hz, double resolution);

// Both, for a table. One whose times are not evenly spaced is left as it is.
void clean_trace(Trace& trace);

}  // namespace photorig
