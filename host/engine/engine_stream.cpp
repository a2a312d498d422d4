// Where the board's stream goes: to the session first, then to the sweeps, then to the clients.
#include <fmt/format.h>

#include "host/engine/engine.h"
#include "host/engine/uptime.h"

namespace photorig {
namespace {

constexpr double kSlowDiskS = 10;

}  // namespace

void Engine::on_samples(SampleIndex first, std::span<const std::uint16_t> codes) {
  const auto count = static_cast<std::int64_t>(codes.size() / kChannels);
  if (Run* run = recording()) {
    run->next_sample = first + count;
    run->elapsed_s += streaming_->seconds(count);
    run->recorder->add_samples(first, codes);
    watch_disk(*run);
  }
  last_sample_uptime_s_ = uptime_s();
  if (playing_) {
    played_s_ += streaming_->seconds(count);
    runner_->listener().on_samples(first, codes);
    changed_.notify();
  }
  response_.add(*streaming_, codes, bench_.dark(rig_.states()));
  watch_response(first, codes);
  observer_.on_trace(*streaming_, first, codes);
}

// A sweep may last for minutes, and the user should not hear of these only at its end.
void Engine::watch_response(SampleIndex first, std::span<const std::uint16_t> codes) {
  const bool jumped = jumps_.add(*streaming_, codes);
  if (jumped) {
    warn(recording(), "the potential has jumped to 0 mV, and the cell seems lost");
    cell_.on_jump(first);
    response_.forget();
  }
  if (!playing_ && opened_.rig.response.unit == "mV") {
    if (jumped) cell_.on_rest(0);
    if (const std::optional<double> mv = response_.take_latest_rest()) cell_.on_rest(*mv);
  } else {
    response_.take_latest_rest();
  }
  if (!cell_.lost() || !has_work()) paused_for_this_loss_ = false;
  // What comes after a pause or a stop belongs to no sweep, though the runner has yet to hear of
  // it.
  if (playing_ && !paused_ && !job_stopped_ && !clipping_told_ && response_.clipping() &&
      runner_->is_in_sweep(first) && is_clipped(codes, *streaming_)) {
    clipping_told_ = true;
    warn(recording(), "the response is clipped. Check the cell, gain and offset");
  }
}

// Once for each loss, so that a user who knows better can go on.
void Engine::pause_for_lost_cell(Run& run) {
  if (!run.pauses_on_lost_cell || !cell_.lost() || !run.goes_on() || !has_work() || paused_ ||
      (job_ != nullptr && job_stopped_) || std::exchange(paused_for_this_loss_, true)) {
    return;
  }
  tell(&run, Event{"cell_lost", run.cells.latest()});
  pause();
}

void Engine::forget_cell() {
  cell_ = {};
  jumps_ = {};
  response_.forget();
}

// Results wait for the disk, so this is the one thing that is told before it is saved.
void Engine::watch_disk(Run& run) {
  const bool slow = run.recorder->stalled_s() > kSlowDiskS;
  if (std::exchange(slow_disk_told_, slow) || !slow) return;
  observer_.on_event({{.kind = "warning",
                       .text = fmt::format("the disk has saved nothing for {:g} s. The recording "
                                           "goes on in memory, and results follow once it is saved",
                                           kSlowDiskS),
                       .sample = run.next_sample,
                       .utc = utc_now()},
                      run.id});
}

void Engine::on_lost_samples(SampleIndex first, std::int64_t count) {
  if (Run* run = recording()) {
    run->next_sample = first + count;
    run->lost_samples += count;
    run->elapsed_s += streaming_->seconds(count);
    run->recorder->add([=](SessionWriter& file) { file.add_gap(first, count); });
  }
  if (playing_) runner_->listener().on_lost_samples(first, count);
  changed_.notify();
}

void Engine::on_mark(const Mark& mark) {
  if (Run* run = recording()) run->recorder->add([=](SessionWriter& file) { file.add_mark(mark); });
  bench_.on_mark(mark);
  if (mark.kind == wire::MarkKind::kSegmentStart && !bench_.dark(rig_.states()))
    jumps_.on_new_light();
  hand_.on_mark(mark);
  if (playing_) {
    runner_->on_mark(mark);
  }
  changed_.notify();
}

void Engine::on_lost_marks() {
  if (playing_) runner_->listener().on_lost_marks();
}

void Engine::on_progress(SegmentNumber first_unfinished) {
  hand_.on_progress(first_unfinished);
  if (playing_) runner_->listener().on_progress(first_unfinished);
  changed_.notify();
}

}  // namespace photorig
