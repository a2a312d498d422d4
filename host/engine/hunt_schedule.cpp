#include "host/engine/hunt_schedule.h"

#include <algorithm>

namespace photorig {
namespace {

constexpr double kAheadS = 0.25;

}  // namespace

void HuntSchedule::change(HuntSettings settings) {
  settings_ = std::move(settings);
  break_cycle();
}

void HuntSchedule::break_cycle() {
  playing_.reset();
  played_.clear();
}

void HuntSchedule::restart() { *this = HuntSchedule(settings_); }

SampleIndex HuntSchedule::next_start(const Apparatus& apparatus) const {
  if (!start_) return meter_.end();
  return std::max(*start_ + apparatus.samples(settings_.interval_s), meter_.end());
}

SampleIndex HuntSchedule::next_due(const Apparatus& apparatus) const {
  if (playing_) return *start_ + apparatus.samples(settings_.flash_at_s());
  return next_start(apparatus) + apparatus.samples(settings_.rest_s());
}

bool HuntSchedule::is_due(const Apparatus& apparatus) const {
  return streams_ && next_due(apparatus) - meter_.end() <= apparatus.samples(kAheadS);
}

HandOrder HuntSchedule::take_order(const Apparatus& apparatus) {
  HandOrder order = !playing_ && settings_.pulse() ? *settings_.pulse() : *settings_.flash();
  order.due = next_due(apparatus);
  if (!playing_) {
    start_ = next_start(apparatus);
    playing_ = HuntCycle{*start_};
  }
  return order;
}

void HuntSchedule::on_played(const HandOrder& order, std::optional<SampleIndex> onset,
                             const Apparatus& apparatus) {
  if (!playing_) return;
  const SampleIndex began = onset.value_or(*order.due);
  // A wedge that had to move must not take the time that the cell has to recover.
  if (const std::int64_t late = began - *order.due; late > apparatus.samples(settings_.rest_s())) {
    *start_ += late;
  }
  HuntCycle& cycle = *playing_;
  cycle.end = began + apparatus.samples(order.width_s);
  if (order.kind == HandOrder::Kind::kCurrentPulse) {
    cycle.pulse = onset;
    if (settings_.flash()) return;
  } else {
    cycle.flash = onset;
    cycle.end = std::clamp(*start_ + apparatus.samples(settings_.interval_s), cycle.end,
                           cycle.end + apparatus.samples(kSlowestPeakS));
  }
  played_.push_back(cycle);
  playing_.reset();
}

bool HuntSchedule::on_samples(const Apparatus& apparatus, SampleIndex first,
                              std::span<const std::uint16_t> codes) {
  streams_ = true;
  meter_.add(apparatus, first, codes);
  const std::int64_t before = cycles_;
  for (; !played_.empty() && played_.front().end <= meter_.end(); played_.pop_front()) {
    reading_ = meter_.read(played_.front(), settings_, apparatus);
    ++cycles_;
  }
  const SampleIndex needed = !played_.empty() ? played_.front().start
                             : playing_       ? playing_->start
                                              : meter_.end();
  meter_.forget_before(needed - apparatus.samples(settings_.rest_s()));
  return cycles_ > before;
}

message::Hunt HuntSchedule::report(const Rig& rig) const {
  message::Hunt told{.source = settings_.source,
                     .width_ms = 1000 * settings_.width_s,
                     .interval_s = settings_.interval_s,
                     .cycles = cycles_,
                     .flash_sample = reading_.cycle.flash,
                     .resting = reading_.resting,
                     .peak = reading_.peak,
                     .resistance_mohm = reading_.resistance_mohm};
  if (cycles_ > 0) told.cycle_sample = reading_.cycle.start;
  if (settings_.source == FlashSource::kLed) {
    told.led = settings_.led.empty() ? rig.light.name : settings_.led;
    told.level = settings_.level;
  }
  if (settings_.pulse()) {
    told.current_na = settings_.current_na;
    told.current_ms = 1000 * settings_.current_s();
  }
  return told;
}

}  // namespace photorig
