// Light by hand, while no experiment plays. An order is checked at once, and carried out in turn.
#pragma once

#include <deque>
#include <functional>
#include <map>
#include <optional>
#include <string>

#include "host/engine/hand_order.h"
#include "host/engine/live_rig.h"
#include "host/engine/wedge_arrival.h"

namespace photorig {

class HandControl {
 public:
  using OnSegments = std::function<void(SegmentNumber first, const Epochs&)>;

  // The caller notifies `changed` after on_mark() and on_progress(), and when the board halts.
  HandControl(LiveRig& rig, Signal& changed, OnSegments on_segments)
      : rig_(rig), changed_(changed), on_segments_(std::move(on_segments)) {}

  // Throws InputError, also if the order would need the wedge moved while the shutter is open.
  void add(const HandOrder& order, const Apparatus& apparatus);
  // The same refusals, but nothing is ordered.
  void try_out(const HandOrder& order, const Apparatus& apparatus) const {
    step_for(order, apparatus);
  }
  // Whether the orders so far leave any light or current on.
  bool holds_anything() const;
  // Where the flash or pulse of the last order began, if the board has told.
  std::optional<SampleIndex> onset() const { return onset_; }
  bool busy() const { return !steps_.empty() || playing_; }
  const HandOrder* next() const { return steps_.empty() ? nullptr : &steps_.front().order; }
  // Carries out the next order, unless the board halts first. Throws DeviceError.
  Task<> play_next(const Apparatus& apparatus, bool& wedge_homed);
  // Turns the wedge to its dense end, in the dark, while no order waits. Throws DeviceError.
  Task<> park_wedge(const Apparatus& apparatus, bool& wedge_homed);
  // An experiment has had the wedge, or the connection was broken.
  void lose_wedge() { planned_.wedge_steps = standing_steps_ = std::nullopt; }
  // The light has been ordered off, and the orders that wait are void.
  void forget();
  // Whether the rig must be made safe before an experiment takes it over.
  bool used() const { return used_; }
  bool take_used() { return std::exchange(used_, false); }

  void on_mark(const Mark& mark);
  void on_progress(SegmentNumber first_unfinished);

 private:
  // What the orders so far come to.
  struct Setting {
    double level = 0;
    bool shutter_open = false;
    std::optional<double> wedge_steps;
    // The levels of the current and of the LEDs after the first, by channel. None is at zero.
    std::map<std::uint8_t, std::uint16_t> others;
  };
  struct Step {
    HandOrder order;
    Setting after;
    bool moves_wedge = false;
    double lit_meanwhile = 0;  // the level of a source that does not pass the wedge
    std::optional<Course> other_flash;
  };
  struct Halted {};

  Step step_for(const HandOrder& order, const Apparatus& apparatus) const;
  Task<> play_step(const Step& step, const Apparatus& apparatus, bool& wedge_homed);
  static void set_other(Step& step, const Apparatus& apparatus);
  static void set_pulse(Step& step, const Apparatus& apparatus);
  void place_wedge(Step& step, const Apparatus& apparatus) const;
  Task<> move_wedge(const Step& step, const Apparatus& apparatus, bool& wedge_homed);
  Task<> shine(const Step& step, const Apparatus& apparatus);
  Task<> play_when_due(std::optional<SampleIndex> due, Epochs epochs);
  Task<> play(Epochs epochs);
  void check() const;

  LiveRig& rig_;
  Signal& changed_;
  OnSegments on_segments_;
  std::deque<Step> steps_;
  Setting planned_;
  std::map<std::uint8_t, std::uint16_t> others_;  // of the step that is playing
  std::optional<double> standing_steps_;          // where an order has left the wedge
  WedgeArrival arrival_;
  SegmentNumber first_unfinished_ = 0;
  std::optional<SegmentNumber> stimulus_;  // the latest flash or pulse
  std::optional<SampleIndex> onset_;
  bool timed_out_ = false;
  bool playing_ = false;
  bool void_ = false;  // the step that is playing
  bool used_ = false;
};

}  // namespace photorig
