// Where the engine stands, and what its user wants of it. Its parts all read this one state.
#pragma once

#include <algorithm>
#include <cstdint>
#include <utility>

namespace photorig {

struct Job;
class TrialRunner;

class EngineState {
 public:
  // Of the experiment under way. It goes through them in order, but returns to kHeld at each break.
  enum class Phase : std::uint8_t {
    kNone,
    kHeld,       // the rig is being prepared, or is paused, lost or in the user's hand
    kPlaying,    // its trials have the board, until they have wound down
    kFinishing,  // its results are being summed up
  };
  // Of the daemon. It only goes forward.
  enum class Life : std::uint8_t { kServing, kEndingWhenIdle, kShuttingDown };

  void begin(Job& job, TrialRunner& runner) { under_way_ = {Phase::kHeld, &job, &runner}; }
  void play() { under_way_.phase = Phase::kPlaying; }
  void hold() { under_way_.phase = Phase::kHeld; }
  void finish() {
    under_way_.phase = Phase::kFinishing;
    under_way_.runner = nullptr;
  }
  void end() { under_way_ = {}; }

  // Each returns whether that is a change.
  bool pause() { return !std::exchange(paused_, true); }
  bool unpause() { return std::exchange(paused_, false); }
  // The experiment under way is to end as stopped. The queue is not touched.
  void cut_short() { under_way_.cut_short = job() != nullptr; }
  // The same, but the next one follows.
  void skip() { under_way_.cut_short = under_way_.skipped = job() != nullptr; }
  void count_stop() { ++stops_; }
  void go_on_to(Life life) { life_ = std::max(life_, life); }

  Job* job() const { return under_way_.job; }
  TrialRunner* runner() const { return under_way_.runner; }
  bool playing() const { return under_way_.phase == Phase::kPlaying; }
  bool paused() const { return paused_; }
  bool is_cut_short() const { return under_way_.cut_short; }
  bool is_skipped() const { return under_way_.skipped; }
  // A request that takes time compares this before and after.
  std::int64_t stops() const { return stops_; }
  bool ends_when_idle() const { return life_ != Life::kServing; }
  bool shutting_down() const { return life_ == Life::kShuttingDown; }

 private:
  struct UnderWay {
    Phase phase = Phase::kNone;
    Job* job = nullptr;
    TrialRunner* runner = nullptr;
    bool cut_short = false;
    bool skipped = false;
  };

  UnderWay under_way_;
  bool paused_ = false;
  std::int64_t stops_ = 0;
  Life life_ = Life::kServing;
};

}  // namespace photorig
