// Watches the response between and during experiments: its resting value, drift and clipping.
#pragma once

#include <cstdint>
#include <deque>
#include <optional>
#include <span>
#include <utility>

#include "protocols/stimulus/apparatus.h"

namespace photorig {

class RestingWatch {
 public:
  // `dark` says that no light fell on the cell meanwhile.
  void add(const Apparatus& apparatus, std::span<const std::uint16_t> codes, bool dark);
  // For a new cell.
  void forget() { rests_.clear(); }

  // In the response's unit, from the latest second of darkness. None if there has been no such
  // darkness in the last minute.
  std::optional<double> resting() const;
  // The mean of the latest quarter second of darkness, once.
  std::optional<double> take_latest_rest() { return std::exchange(latest_rest_, std::nullopt); }
  // Over the last minute, if its darkness spans 10 s.
  std::optional<double> drift_per_min() const;
  // Within the last second.
  bool clipping() const { return clipped_s_ && now_s_ - *clipped_s_ < 1; }

 private:
  struct Rest {
    double time_s;
    double value;
  };

  std::deque<Rest> rests_;
  std::optional<double> latest_rest_;
  double now_s_ = 0;
  double lit_s_ = -1;
  std::optional<double> clipped_s_;
  double code_sum_ = 0;
  std::int64_t code_count_ = 0;
};

}  // namespace photorig
