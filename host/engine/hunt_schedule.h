// A hunt under way: which order is due when, and what the last cycle showed. Each order goes to the
// board only just before its time, so that orders by hand and changes need not wait for a cycle.
#pragma once

#include <deque>
#include <optional>

#include "host/engine/hunt_meter.h"
#include "protocols/control/rig_messages.h"

namespace photorig {

// The peak is sought until this long after the flash, or until the next cycle.
inline constexpr double kSlowestPeakS = 0.5;

class HuntSchedule {
 public:
  explicit HuntSchedule(HuntSettings settings) : settings_(std::move(settings)) {}

  const HuntSettings& settings() const { return settings_; }
  // From the next cycle on, which comes no sooner for it.
  void change(HuntSettings settings);
  // Something else has happened in the present cycle, which is given up.
  void break_cycle();
  // The board has begun a stream whose samples are counted anew.
  void restart();
  bool has_begun() const { return start_.has_value(); }

  bool is_due(const Apparatus& apparatus) const;
  HandOrder take_order(const Apparatus& apparatus);
  // `onset` is where the stimulus of that order began, if the board has told.
  void on_played(const HandOrder& order, std::optional<SampleIndex> onset,
                 const Apparatus& apparatus);
  // True if they complete a cycle.
  bool on_samples(const Apparatus& apparatus, SampleIndex first,
                  std::span<const std::uint16_t> codes);

  const HuntReading& reading() const { return reading_; }
  message::Hunt report(const Rig& rig) const;

 private:
  SampleIndex next_start(const Apparatus& apparatus) const;
  SampleIndex next_due(const Apparatus& apparatus) const;

  HuntSettings settings_;
  HuntMeter meter_;
  std::optional<SampleIndex> start_;  // of the latest cycle, and later by as much as that was late
  std::optional<HuntCycle> playing_;
  std::deque<HuntCycle> played_;  // whose responses are still to come
  HuntReading reading_;
  std::int64_t cycles_ = 0;
  bool streams_ = false;
};

}  // namespace photorig
