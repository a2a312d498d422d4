// Where the board's stream goes: to the session first, then to the sweeps, then to the clients.
#include <fmt/format.h>

#include "host/engine/engine.h"
#include "host/engine/trial_runner.h"

namespace photorig {
namespace {

constexpr double kSlowDiskS = 10;

}  // namespace

void Engine::on_samples(SampleIndex first, std::span<const std::uint16_t> codes) {
  const auto count = static_cast<std::int64_t>(codes.size() / apparatus().channels.size());
  if (Run* run = sessions_.recording()) {
    run->next_sample = first + count;
    run->elapsed_s += apparatus().seconds(count);
    run->recorder->add_samples(first, codes);
    watch_disk(*run);
  }
  keeper_.on_samples();
  ResponseWatch::Moment moment{.dark = keeper_.bench_is_dark(),
                               .playing = state_.playing(),
                               .hunting = keeper_.is_hunting(),
                               .hunted_rest = keeper_.follow_hunt(first, codes)};
  if (moment.playing) {
    sessions_.count_played(apparatus().seconds(count));
    state_.runner()->listener().on_samples(first, codes);
    // What follows a pause or a stop is no sweep's, though the runner has yet to hear of it.
    moment.in_sweep =
        !state_.paused() && !state_.is_cut_short() && state_.runner()->is_in_sweep(first);
    changed_.notify();
  }
  sessions_.warn_of_each(sessions_.recording(), response_.add(apparatus(), first, codes, moment));
  if (Run* run = sessions_.recording(); response_.cell().take_impalement() && run != nullptr) {
    run->on_impalement();
  }
  if (!response_.cell().lost() || !sessions_.has_work()) paused_for_this_loss_ = false;
  observer_.on_trace(apparatus(), first, codes);
}

// Results wait for the disk, so this is the one thing that is told before it is saved.
void Engine::watch_disk(Run& run) {
  const bool slow = run.recorder->stalled_s() > kSlowDiskS;
  if (std::exchange(run.slow_disk_told, slow) || !slow) return;
  observer_.on_event({{.kind = std::string(word_of(EventKind::kWarning)),
                       .text = fmt::format("the disk has saved nothing for {:g} s. The recording "
                                           "goes on in memory, and results follow once it is saved",
                                           kSlowDiskS),
                       .sample = run.next_sample,
                       .utc = utc_now()},
                      run.id});
}

void Engine::on_lost_samples(SampleIndex first, std::int64_t count) {
  if (Run* run = sessions_.recording()) {
    run->next_sample = first + count;
    run->lost_samples += count;
    run->elapsed_s += apparatus().seconds(count);
    run->recorder->add([=](SessionWriter& file) { file.add_gap(first, count); });
  }
  if (state_.playing()) state_.runner()->listener().on_lost_samples(first, count);
  changed_.notify();
}

void Engine::on_mark(const Mark& mark) {
  if (Run* run = sessions_.recording()) {
    run->recorder->add([=](SessionWriter& file) { file.add_mark(mark); });
  }
  keeper_.on_mark(mark);
  if (mark.kind == MarkKind::kSegmentStart && !keeper_.bench_is_dark()) {
    response_.on_new_light();
  }
  if (state_.playing()) state_.runner()->on_mark(mark);
  changed_.notify();
}

void Engine::on_lost_marks() {
  if (state_.playing()) state_.runner()->listener().on_lost_marks();
}

void Engine::on_progress(SegmentNumber first_unfinished) {
  keeper_.on_progress(first_unfinished);
  if (state_.playing()) state_.runner()->listener().on_progress(first_unfinished);
  changed_.notify();
}

}  // namespace photorig
