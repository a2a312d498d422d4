// A wire from the outputs to the inputs, with the mistakes that a loopback test should find.
#pragma once

#include <cstdint>
#include <deque>
#include <optional>
#include <utility>

#include "firmware-sim/cells/cell.h"

namespace photorig::sim {

struct LoopbackFlaws {
  double gain = 1;
  double offset_v = 0;
  double noise_v = 0;
  double delay_s = 0;
  // The share that reaches the monitor's input. With it, the light's driver is unplugged.
  std::optional<double> crosstalk;
};

class LoopbackWire {
 public:
  LoopbackWire(const LoopbackFlaws& flaws, std::uint64_t seed) : flaws_(flaws), noise_(seed, 71) {}

  void drive(double volts, double time_s) {
    if (volts != (coming_.empty() ? arrived_v_ : coming_.back().second)) {
      coming_.emplace_back(time_s + flaws_.delay_s, volts);
    }
  }
  // Time only goes forwards.
  double volts(double time_s) {
    for (; !coming_.empty() && coming_.front().first <= time_s; coming_.pop_front()) {
      arrived_v_ = coming_.front().second;
    }
    const double noise_v = flaws_.noise_v > 0 ? flaws_.noise_v * noise_.gaussian() : 0;
    return flaws_.gain * arrived_v_ + flaws_.offset_v + noise_v;
  }

 private:
  LoopbackFlaws flaws_;
  Noise noise_;
  std::deque<std::pair<double, double>> coming_;  // when, and what
  double arrived_v_ = 0;
};

}  // namespace photorig::sim
