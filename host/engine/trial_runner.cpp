// What is queued, and when the plan is asked for more, depends on the plan alone and never on how
// fast the host is. That is why one seed gives the same samples at any speed.
#include "host/engine/trial_runner.h"

#include <algorithm>

#include "drivers/serial_port.h"
#include "protocols/stimulus/stimulus.h"

namespace photorig {
namespace {

// The board's program reaches this far beyond the sweep that is being waited for.
constexpr double kLookAheadS = 2;
constexpr std::size_t kMaxQueuedTrials = 7;

void append(Epochs& segments, const Epochs& more) {
  segments.insert(segments.end(), more.begin(), more.end());
}

const char* time_out_cause(const Epoch& segment) {
  if (segment.has(Epoch::kHomeWedge)) {
    return "wedge: a whole turn did not find the home switch. Check the switch and the motor";
  }
  if (segment.until == Until::kWedgeCode) {
    return "wedge: its BCD code did not come round. Check that it turns, and wedge.turn_ms";
  }
  if (segment.until == Until::kTriggerInput) return "no trigger came within trigger_wait_s";
  return "wedge: it did not come to rest in time";
}

}  // namespace

TrialRunner::TrialRunner(LiveRig& rig, const Apparatus& apparatus, Plan& plan,
                         Surroundings surroundings, Signal& changed, Hooks hooks)
    : rig_(rig),
      apparatus_(apparatus),
      plan_(plan),
      surroundings_(std::move(surroundings)),
      changed_(changed),
      hooks_(std::move(hooks)) {}

void TrialRunner::on_mark(const Mark& mark) {
  collector_.on_mark(mark);
  arrival_.on_mark(mark);
  if (mark.kind == MarkKind::kSegmentTimeOut) timed_out_ = mark.segment;
}

Task<bool> TrialRunner::play(bool& wedge_homed) {
  bool through = false;
  std::exception_ptr failure;
  try {
    co_await play_trials(wedge_homed);
    through = true;
  } catch (const Halted&) {
    through = false;
  } catch (const std::exception&) {
    failure = std::current_exception();
  }
  try {
    co_await wind_down();
  } catch (const std::exception&) {
    if (!failure) failure = std::current_exception();
  }
  if (failure) std::rethrow_exception(failure);
  if (timed_out_) throw DeviceError(time_out_cause(waiting_segments_[*timed_out_]));
  co_return through;
}

Task<> TrialRunner::play_trials(bool& wedge_homed) {
  co_await rig_.board().clear();
  collector_.restart(rig_.board().next_segment(), rig_.board().next_sample(),
                     apparatus_.channels.size());
  // A move that a halt left running must end before the next begins.
  Epochs opening = apparatus_.await_wedge_rest();
  if (!wedge_homed) append(opening, apparatus_.home_wedge());
  co_await enqueue(opening);
  co_await await_program_end();
  wedge_homed = true;

  for (;;) {
    while (far_enough_ahead()) co_await finish_oldest();
    std::optional<Trial> trial;
    if (repeats_.empty()) {
      trial = plan_.next();
    } else {
      trial = std::move(repeats_.front());
      repeats_.pop_front();
    }
    if (!trial) break;
    co_await play_trial(std::move(*trial));
  }
  while (!queued_.empty()) co_await finish_oldest();
}

bool TrialRunner::far_enough_ahead() const {
  if (queued_.empty()) return false;
  std::int64_t samples = -queued_.front().samples;
  for (const Queued& each : queued_) samples += each.samples;
  return plan_.waits_for_outcomes() || queued_.size() >= kMaxQueuedTrials ||
         apparatus_.seconds(samples) >= kLookAheadS;
}

Task<> TrialRunner::play_trial(Trial trial) {
  const bool adapts = !previous_ || previous_->background != trial.background;
  const bool abuts = trial.continues && !adapts && previous_->condition == trial.condition &&
                     previous_->repeat + 1 == trial.repeat;
  Epochs program = program_before(trial, adapts, abuts);
  // From here on, a halt makes the trial one to repeat.
  queued_.push_back({trial, set_samples(program) + set_samples(trial.sweep), abuts});
  co_await turn_axes(trial);
  const std::optional<double> wedge_steps = co_await set_instruments(trial);
  if (!previous_) co_await enqueue(surroundings_.rise());
  Sweep sweep{.condition = trial.condition,
              .repeat = trial.repeat,
              .wedge_steps = wedge_steps,
              .first_segment = rig_.board().next_segment() + std::ssize(program),
              .epochs = surroundings_.under(trial.sweep),
              .axes = rig_.axis_positions()};
  collector_.expect(std::move(sweep));
  append(program, trial.sweep);
  previous_ = std::move(trial);
  co_await enqueue_around_moves(surroundings_.under(std::move(program)), wedge_steps.has_value());
}

// What follows a move of the wedge is held back until the encoder has seen it arrive.
Task<> TrialRunner::enqueue_around_moves(Epochs segments, bool wedge_stands) {
  const WedgeSpec& wedge = apparatus_.rig.wedge;
  Epochs stretch;
  for (const Epoch& segment : segments) {
    stretch.push_back(segment);
    if (!WedgeArrival::can_check(segment, wedge)) continue;
    co_await enqueue_around_shutter(stretch);
    stretch.clear();
    while (queued_.size() > 1) co_await finish_oldest();
    co_await await_program_end();
    arrival_.check(rig_.board().next_segment() - 1, wedge, wedge_stands);
  }
  co_await enqueue_around_shutter(stretch);
}

Task<> TrialRunner::turn_axes(const Trial& trial) {
  const AxisPositions wanted = surroundings_.axes_for(trial);
  if (wanted.empty() || (previous_ && surroundings_.axes_for(*previous_) == wanted)) co_return;
  co_await await_program_end();
  for (const auto& position : wanted) {
    co_await rig_.turn_axis(position.first, position.second);
    check();
  }
}

// Instruments on their own ports move only while the board plays nothing and the light is off.
Task<std::optional<double>> TrialRunner::set_instruments(const Trial& trial) {
  const WedgeSpec& wedge = apparatus_.rig.wedge;
  const bool moves_stage = trial.wedge_steps && !wedge.device.on_board() &&
                           (!previous_ || previous_->wedge_steps != trial.wedge_steps);
  const bool sets_drive = trial.serial_drive != (previous_ ? previous_->serial_drive : 0);
  if (trial.wavelength_nm || moves_stage || sets_drive) co_await await_program_end();
  if (moves_stage && apparatus_.rig.light.through_wedge && previous_) {
    const Epochs dark = surroundings_.under({apparatus_.steady(0)});
    co_await enqueue(dark);
    co_await await_program_end();
  }
  if (trial.wavelength_nm) co_await rig_.select_wavelength(*trial.wavelength_nm);
  check();
  if (moves_stage) stage_steps_ = co_await rig_.move_stage(*trial.wedge_steps);
  check();
  if (sets_drive) co_await rig_.set_serial_drive(trial.serial_drive);
  co_return trial.wedge_steps && !wedge.device.on_board() ? stage_steps_ : trial.wedge_steps;
}

Epochs TrialRunner::program_before(const Trial& trial, bool adapts, bool abuts) const {
  Epochs program;
  if (adapts) append(program, trial.adaptation);
  if (!abuts) append(program, trial.lead_in);
  if (trial.interval_samples > 0 && last_start_) {
    Epoch rest;
    rest.light.output = trial.sweep.front().light.output;
    rest.until = Until::kSample;
    rest.samples = static_cast<std::uint32_t>(
        std::max(*last_start_ + trial.interval_samples, rig_.board().next_sample()));
    rest.light.level = trial.sweep.front().light.level;
    rest.flags = Epoch::kHoldLevel;
    program.push_back(rest);
  }
  return program;
}

// A shutter on its own port cannot follow the board, so the program stops wherever it must move.
Task<> TrialRunner::enqueue_around_shutter(Epochs segments) {
  const auto is_open = [](const Epoch& segment) { return segment.has(Epoch::kShutterOpen); };
  for (auto from = segments.begin(); from != segments.end();) {
    auto to = segments.end();
    if (rig_.has_serial_shutter()) {
      const bool open = is_open(*from);
      to = std::find_if(from, to, [&](const Epoch& each) { return is_open(each) != open; });
      if (!rig_.serial_shutter_is(open)) {
        co_await await_program_end();
        co_await rig_.set_serial_shutter(open);
      }
    }
    const Epochs stretch(from, to);
    co_await enqueue(stretch);
    from = to;
  }
}

Task<> TrialRunner::enqueue(Epochs segments) {
  Board& board = rig_.board();
  const auto capacity = static_cast<std::int64_t>(apparatus_.board.queue_segments);
  check();
  while (board.next_segment() + std::ssize(segments) - collector_.first_unfinished() > capacity) {
    co_await await_change();
  }
  waiting_segments_.erase(waiting_segments_.begin(),
                          waiting_segments_.lower_bound(collector_.first_unfinished()));
  program_end_ = std::max(program_end_, board.next_sample()) + set_samples(segments);
  for (SegmentNumber number = board.next_segment(); const Epoch& segment : segments) {
    waiting_segments_[number++] = segment;
  }
  hooks_.on_segments(board.next_segment(), segments);
  co_await rig_.enqueue(segments);
  check();
}

Task<> TrialRunner::await_program_end() {
  while (collector_.first_unfinished() < rig_.board().next_segment()) co_await await_change();
  check();
}

Task<> TrialRunner::await_change() {
  check();
  co_await changed_.wait();
}

void TrialRunner::check() const {
  if (!rig_.board().fault().empty()) throw DeviceError(rig_.board().fault());
  if (!rig_.board().ready() || timed_out_) throw Halted();
}

Task<> TrialRunner::finish_oldest() {
  while (!collector_.has_finished()) co_await await_change();
  const bool in_step = co_await deliver_oldest();
  if (!in_step) throw Halted();
}

// False if the sweep did not follow its forerunner at once, as it had to. Then it is repeated.
Task<bool> TrialRunner::deliver_oldest() {
  Sweep sweep = collector_.take_finished();
  const bool in_step =
      !queued_.front().must_abut || !sweep.ok() || !last_end_ || sweep.first_sample == *last_end_;
  last_start_ = sweep.first_sample;
  last_end_ = sweep.ok() ? std::optional(sweep.first_sample + sweep.samples) : std::nullopt;
  if (sweep.ok()) sweep.status = in_step ? inspect_sweep(sweep, apparatus_) : sweep_status::kGap;
  if (in_step) {
    queued_.pop_front();
  } else {
    collector_.abandon();
  }
  const Outcome outcome = co_await hooks_.on_sweep(std::move(sweep));
  if (in_step) plan_.feed(outcome);
  co_return in_step;
}

Task<> TrialRunner::wind_down() {
  std::exception_ptr failure;
  try {
    co_await rig_.make_safe();
  } catch (const std::exception&) {
    failure = std::current_exception();
  }
  while (collector_.has_finished()) co_await deliver_oldest();
  if (std::optional<Sweep> cut_off = collector_.abandon()) {
    last_start_ = cut_off->first_sample;
    co_await hooks_.on_sweep(std::move(*cut_off));
  }
  for (; !queued_.empty(); queued_.pop_back()) repeats_.push_front(std::move(queued_.back().trial));
  previous_.reset();
  program_end_ = 0;
  if (failure) std::rethrow_exception(failure);
}

double TrialRunner::remaining_s() const {
  std::int64_t samples = std::max<std::int64_t>(program_end_ - rig_.board().next_sample(), 0);
  for (const Trial& trial : repeats_) samples += set_samples(trial.sweep);
  return plan_.remaining_s() + apparatus_.seconds(samples);
}

}  // namespace photorig
