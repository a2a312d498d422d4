// Plays one experiment's trials on a live rig, and hands back their sweeps.
#pragma once

#include <deque>
#include <functional>
#include <map>
#include <optional>

#include "host/engine/live_rig.h"
#include "host/engine/sweep_collector.h"
#include "host/engine/wedge_arrival.h"
#include "protocols/stimulus/surroundings.h"

namespace photorig {

class TrialRunner {
 public:
  struct Hooks {
    std::function<void(SegmentNumber first, const Epochs&)> on_segments;
    // Stores and analyses a sweep.
    std::function<Task<Outcome>(Sweep)> on_sweep;
  };

  // The caller feeds the stream to listener(), and notifies `changed` whenever it has, or the
  // board's state changes.
  TrialRunner(LiveRig& rig, const Apparatus& apparatus, Plan& plan, Surroundings surroundings,
              Signal& changed, Hooks hooks);

  StreamListener& listener() { return collector_; }
  // Marks go here, in place of listener().
  void on_mark(const Mark& mark);
  bool is_in_sweep(SampleIndex sample) const { return collector_.is_in_sweep(sample); }

  // Plays until the plan is through (true) or the board halts (false), and leaves the light safe.
  // Called again, it adapts the cell anew and repeats the trials that the halt cut off.
  // `wedge_homed` is read, and set once it is so.
  Task<bool> play(bool& wedge_homed);

  double remaining_s() const;

 private:
  struct Halted {};
  struct Queued {
    Trial trial;
    std::int64_t samples = 0;
    bool must_abut = false;
  };

  Task<> play_trials(bool& wedge_homed);
  Task<> play_trial(Trial trial);
  Task<std::optional<double>> set_instruments(const Trial& trial);
  Epochs program_before(const Trial& trial, bool adapts, bool abuts) const;
  Task<> turn_axes(const Trial& trial);
  Task<> enqueue(Epochs segments);
  Task<> enqueue_around_moves(Epochs segments, bool wedge_stands);
  Task<> enqueue_around_shutter(Epochs segments);
  Task<> await_program_end();
  Task<> await_change();
  void check() const;
  bool far_enough_ahead() const;
  Task<> finish_oldest();
  Task<bool> deliver_oldest();
  Task<> wind_down();

  LiveRig& rig_;
  const Apparatus& apparatus_;
  Plan& plan_;
  Surroundings surroundings_;
  Signal& changed_;
  Hooks hooks_;
  SweepCollector collector_;
  WedgeArrival arrival_;
  std::deque<Queued> queued_;
  std::deque<Trial> repeats_;
  std::optional<Trial> previous_;  // since the last break
  std::optional<double> stage_steps_;
  std::optional<SampleIndex> last_start_;
  std::optional<SampleIndex> last_end_;
  SampleIndex program_end_ = 0;  // an estimate
  std::optional<SegmentNumber> timed_out_;
  std::map<SegmentNumber, Epoch> waiting_segments_;
};

}  // namespace photorig
