// Keeps the rig connected, streaming and dark, lends it to experiments, and carries out orders by
// hand in between. It alone knows whether there is light.
#pragma once

#include <optional>
#include <string>

#include "host/engine/hand_control.h"
#include "host/engine/hunt_schedule.h"
#include "host/engine/live_rig.h"
#include "host/engine/session_queue.h"

namespace photorig {

struct EngineOptions {
  // An experiment is given up if a lost device is not back within this time.
  std::optional<double> patience_s;
  // Whether the wedge goes to its dense end when the queue is empty.
  bool parks_wedge = false;
  // The daemon was started for one run, which a stop forestalls if it comes first.
  bool is_for_one_run = false;
};

// The user was asked to move something by hand, and a stop or a fault came instead.
struct PromptDismissed : std::exception {};

class RigKeeper {
 public:
  struct Links {
    EngineState& state;
    SessionQueue& sessions;
    Signal& changed;
    // It must pass the stream on to this keeper's on_samples(), on_mark() and on_progress().
    StreamListener& stream;
  };

  RigKeeper(EventLoop& loop, const Rig& rig, EngineOptions options, Links links);

  // Throws DeviceError.
  Task<> connect();
  // While no experiment plays: one step of what is to be done, or else a wait for a change.
  Task<> attend();
  // One attempt, after a fault.
  Task<> reconnect();
  // No light goes on after a fault until the user asks for it.
  void lose(const std::string& cause);
  // Into that session, at the rig's own rate.
  Task<> stream_as_usual(Run& run);

  // Takes the rig over from the hand, or from a new connection. Throws DeviceError.
  Task<> lend_to(Run& run, const Job& job);
  // With `parks`, the wedge goes to its dense end if nothing else is to be done.
  void take_back(bool parks) { wedge_left_by_job_ = parks; }
  void keep_segments(SegmentNumber first, const Epochs& segments);

  // Orders all light off, and returns at once.
  void halt_all();
  Task<> confirm_dark();
  // A board that is out of reach cannot confirm that it has halted, but does so within a known
  // time.
  Task<> await_lost_board();

  // These return at once, and throw StateError or InputError.
  void order(HandOrder order);
  void hunt(const call::Hunt& asked);
  void confirm_prompt();

  void on_samples();
  // Gives the resting value of a cycle that these complete.
  std::optional<double> follow_hunt(SampleIndex first, std::span<const std::uint16_t> codes);
  void on_mark(const Mark& mark);
  void on_progress(SegmentNumber first_unfinished) { hand_.on_progress(first_unfinished); }

  LiveRig& rig() { return rig_; }
  const LiveRig& rig() const { return rig_; }
  // As the board streams now.
  const Apparatus& apparatus() const { return *streaming_; }
  bool& wedge_homed() { return wedge_homed_; }
  bool is_lost() const { return fault_.has_value(); }
  std::string fault() const { return fault_ ? fault_->cause : ""; }
  bool may_wait_for_rig() const;
  std::string cap_fault() const;
  // The cycles of a hunt do not count.
  bool busy_by_hand() const {
    return plays_hunt_ && hunt_ ? hand_.next() != nullptr : hand_.busy();
  }
  bool is_hunting() const { return hunt_.has_value(); }
  // How often the light has been ordered off.
  std::int64_t halts() const { return halts_; }
  // As far as the stream has come.
  bool bench_is_dark() const { return bench_.dark(rig_.states()); }
  bool awaits_darkness() const { return rig_.is_darkening() || (unconfirmed_dark_ && !fault_); }
  LightReport light() const;
  // The rig's part of it, which comes after the sessions'.
  void fill(EngineStatus& status) const;

 private:
  struct Fault {
    std::string cause;
    WallTime time;
    WallTime next_attempt;
  };

  Task<> start_stream();
  Task<> stream_for(Run& run, double rate_hz, bool with_waveforms);
  void check_free_for_hand() const;
  Task<> obey_hand();
  Task<> play_order();
  Task<> play_hunt();
  void end_hunt();
  Task<> park_wedge();
  Task<> ask_user(std::string request);
  void on_board_change();

  EventLoop& loop_;
  EngineOptions options_;
  EngineState& state_;
  SessionQueue& sessions_;
  Signal& changed_;
  LiveRig rig_;
  HandControl hand_;
  std::optional<HuntSchedule> hunt_;
  bool plays_hunt_ = false;
  WallTime calm_after_hunt_;
  BenchState bench_;
  std::optional<Apparatus> streaming_;
  bool with_waveforms_ = false;
  std::optional<Fault> fault_;
  std::string prompt_;
  std::int64_t halts_ = 0;
  double last_sample_uptime_s_ = 0;
  bool wedge_homed_ = false;
  bool wedge_left_by_job_ = false;
  bool unconfirmed_dark_ = false;  // after light by hand
};

}  // namespace photorig
