// The board counts the steps that it has sent, and only the encoder knows whether they were taken.
#pragma once

#include <optional>

#include "protocols/rig/rig.h"
#include "protocols/rig/stream.h"
#include "protocols/stimulus/epoch.h"

namespace photorig {

class WedgeArrival {
 public:
  // Whether the segment is a move whose end the encoder can vouch for.
  static bool can_check(const Epoch& segment, const WedgeSpec& wedge);

  void on_mark(const Mark& mark);
  // After the move, which was the last segment played. Throws DeviceError if the wedge has not
  // stirred, or, where light is to shine through it as it `stands`, if it is elsewhere. A ramp's
  // readings have their own check against the encoder.
  void check(SegmentNumber move, const WedgeSpec& wedge, bool stands) const;

 private:
  std::optional<Mark> start_;
  std::optional<Mark> end_;
};

}  // namespace photorig
