// Where sweeps lie in a recording: as recorded, every period, or at a trigger.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "host/import/recording.h"

namespace photorig {

struct Trigger {
  std::size_t channel = 0;
  std::optional<double> level;  // else half way between the channel's two levels
  bool falling = false;
};

// At most one of period_s and trigger.
struct CutPlan {
  std::optional<double> period_s;
  double start_s = 0;  // of the first period, from the recording's first sample
  std::optional<Trigger> trigger;
  double before_s = 0;  // of each sweep, ahead of time 0
  std::optional<double> sweep_s;
};

struct Cut {
  std::size_t number;  // from 1, in the order of the file
  std::size_t recorded_sweep;
  std::size_t first;
  std::size_t length;
};

// At least one. Throws InputError.
std::vector<Cut> cut_sweeps(Recording& recording, std::size_t channel, const CutPlan& plan,
                            std::vector<std::string>& warnings);

// The nearest whole number. Throws InputError if the channel's steps of time are not equal.
std::size_t samples_in(const Recording& recording, std::size_t channel, double seconds);

}  // namespace photorig
