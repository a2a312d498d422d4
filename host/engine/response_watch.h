// What the engine knows of the cell as it goes: its rest, whether it is lost, and whether it clips.
// A sweep may last for minutes, and the user should not hear of these only at its end.
#pragma once

#include <span>
#include <string>
#include <vector>

#include "host/engine/cell_watch.h"
#include "host/engine/engine_status.h"
#include "host/recording/resting_watch.h"

namespace photorig {

class ResponseWatch {
 public:
  struct Moment {
    bool dark = false;
    bool playing = false;
    bool in_sweep = false;
    bool hunting = false;
    std::optional<double> hunted_rest;  // of a cycle that has just ended
  };

  void begin_experiment();
  void forget_cell();
  void on_new_light() { jumps_.on_new_light(); }
  // Returns the warnings.
  std::vector<std::string> add(const Apparatus& apparatus, SampleIndex first,
                               std::span<const std::uint16_t> codes, Moment moment);

  CellWatch& cell() { return cell_; }
  const CellWatch& cell() const { return cell_; }
  ResponseReport report() const { return ResponseReport(resting_); }

 private:
  RestingWatch resting_;
  CellWatch cell_;
  JumpWatch jumps_;
  bool clipping_told_ = false;  // in this experiment
};

}  // namespace photorig
