// Hum in slowly sampled records, where the mains' harmonics fold back to low frequencies: at 200
// samples a second, the third harmonic of 60 Hz lies at 20 Hz.
#pragma once

#include <map>
#include <optional>
#include <span>

#include "host/quality/hum.h"

namespace photorig {

class FoldedHum {
 public:
  // Adds the record to the evidence, and subtracts the lines that have been found so far.
  void take_out(std::span<double> values, double rate_hz);
  // Of those lines. None if the records cannot tell.
  std::optional<double> rms() const;

 private:
  MainsWatch mains_;
  std::map<double, HumEvidence> folded_;  // by frequency
};

}  // namespace photorig
