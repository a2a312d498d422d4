// The spikes in a scan's sweep, and whether one spoils a ramp.
#pragma once

#include <span>
#include <vector>

#include "host/methods/shared/scanning/constant_response.h"
#include "host/quality/spikes.h"
#include "host/recording/sweep.h"

namespace photorig {

// A sweep's response, in converter codes.
struct ScanResponse {
  std::vector<double> recorded;
  std::vector<double> bridged;  // without spikes
  std::vector<double> clean;    // and without hum
  std::vector<SpikeSpan> spikes;
};

// When a sweep's shutter was told to open and to close, in samples from its start.
struct LitStretch {
  LitStretch(const Sweep& sweep, const Apparatus& apparatus, bool of_ramp);

  // Whether it may come from the shutter's drive.
  bool at_an_edge(const SpikeSpan& spike) const;

  bool ramp;
  std::size_t start;
  std::size_t end;  // as planned
  std::size_t closed;
  bool triggered = false;
  std::size_t shutter_delay;
};

// Fills `bridged` and `spikes`, and bridges `clean`, which comes without its hum.
void take_out_spikes(ScanResponse& response, const LitStretch& lit, const Apparatus& apparatus,
                     const Criteria& criteria);

enum class SpikeHarm : std::uint8_t {
  kNone,
  // One crossed a criterion, or moved the comparator's threshold. The bridged trace can be read.
  kMisleads,
  // One closed the shutter, or kept it shut.
  kEndsRamp,
};

SpikeHarm harm_to_ramp(const ScanResponse& response, const Sweep& sweep, const Apparatus& apparatus,
                       const Criteria& played);

}  // namespace photorig
