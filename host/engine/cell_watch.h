// Notices that the electrode has left the cell, or that the cell drifts during a scan.
#pragma once

#include <deque>
#include <map>
#include <optional>
#include <span>
#include <string>
#include <utility>

#include "host/methods/shared/averaging/diagnostics.h"

namespace photorig {

inline constexpr std::string_view kCellLost = "cell_lost";  // a sweep's status

// For one cell. While an experiment plays it goes by the samples alone, and not by when they came,
// so that one seed gives the same verdicts.
class CellWatch {
 public:
  void begin_experiment();
  // Takes each sweep that is ok so far. Light can take a cell to 0 mV too, so a sweep is judged
  // against the last sound one of the same stimulus.
  bool is_lost(const Sweep& sweep, const AnalysisSetup& setup);
  // What JumpWatch has seen at that sample, for the sweeps that are yet to be judged.
  void on_jump(SampleIndex sample) { jumps_.push_back(sample); }
  // While no experiment plays: the potential in the dark, or just after a jump.
  void on_rest(double mv);
  // Whether the rest has gone from the bath into a cell, since this was last asked.
  bool take_impalement() { return std::exchange(entered_, false); }
  // From the last of these until the potential is back.
  bool lost() const { return lost_; }
  // Said once an experiment, and empty otherwise. The analyses that average tell of drift
  // themselves.
  std::string take_drift_warning(const AnalysisSetup& setup);

 private:
  struct Ends {
    double first;
    double last;
  };

  bool judge(const Sweep& sweep, Ends ends, const Ends* sound);

  std::map<int, Ends> sound_ends_;  // by condition; a scan's all begin and end alike, and share 0
  std::deque<SampleIndex> jumps_;
  Trend scan_baseline_;
  bool was_impaled_ = false;
  bool outside_ = false;
  bool entered_ = false;
  bool lost_ = false;
  bool drift_told_ = false;
};

// The same news from the stream, for where no sweep is about to end.
class JumpWatch {
 public:
  // True once, when the potential has jumped to 0 mV by itself and has stayed there.
  bool add(const Apparatus& apparatus, std::span<const std::uint16_t> codes);
  void on_new_light() { bins_since_light_ = 0; }

 private:
  std::deque<double> bins_mv_;
  double code_sum_ = 0;
  std::int64_t code_count_ = 0;
  std::int64_t bins_since_light_ = 0;
};

}  // namespace photorig
