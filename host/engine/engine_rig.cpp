// The engine's care of the rig while no experiment plays: connecting, and orders by hand.
#include <fmt/format.h>

#include "drivers/serial_port.h"
#include "host/engine/engine.h"
#include "host/engine/uptime.h"

namespace photorig {
namespace {

constexpr std::chrono::milliseconds kRetryInterval{500};
// Within this time of the host's last word, the firmware goes dark by itself.
constexpr std::chrono::milliseconds kBoardPatience{500};

bool is_same_kind(const BoardInfo& a, const BoardInfo& b) {
  return a.name == b.name && a.adc_bits == b.adc_bits && a.dac_bits == b.dac_bits &&
         a.tick_hz == b.tick_hz && a.queue_segments == b.queue_segments;
}

}  // namespace

Task<> Engine::connect() {
  co_await rig_.connect();
  streaming_.emplace(opened_.rig, rig_.board_info(), opened_.rig.sample_rate_hz);
  co_await start_rig();
}

Task<> Engine::start_rig() {
  Run* run = recording();
  if (run != nullptr) run->add_stream(streaming_->rate_hz);
  co_await rig_.start_stream(*streaming_, run != nullptr ? run->next_sample : 0);
}

Task<> Engine::attend() {
  if (fault_.empty() && unconfirmed_dark_) {
    co_await confirm_dark();
  } else if (fault_.empty() && hand_.next() != nullptr) {
    co_await obey_hand();
  } else if (fault_.empty() && wedge_left_by_job_ && !has_work()) {
    co_await park_wedge();
  } else if (fault_.empty()) {
    co_await changed_.wait();
  } else if (WallClock::now() < next_attempt_) {
    co_await changed_.wait_until(next_attempt_);
  } else {
    co_await reconnect();
  }
}

Task<> Engine::obey_hand() {
  const HandOrder order = *hand_.next();
  const bool has_value = order.kind != HandOrder::Kind::kLampFlash;
  tell(recording(), Event{"manual", order.name(), has_value ? order.value : order.width_s * 1000});
  wedge_left_by_job_ = false;
  try {
    co_await hand_.play_next(*streaming_, wedge_homed_);
  } catch (const PromptDismissed&) {
    hand_.forget();
  } catch (const DeviceError& error) {
    lose_rig(error.what());
  }
  changed_.notify();
}

Task<> Engine::park_wedge() {
  wedge_left_by_job_ = false;
  if (!options_.parks_wedge || !can_set_wedge(opened_.rig) || ends_when_idle_) co_return;
  try {
    co_await hand_.park_wedge(*streaming_, wedge_homed_);
    if (!hand_.busy()) halt_all();
  } catch (const DeviceError& error) {
    lose_rig(error.what());
  }
  changed_.notify();
}

Task<> Engine::confirm_dark() {
  // A second stop tells the devices again, and their answers may come after those to the first.
  while (rig_.is_darkening()) co_await changed_.wait();
  if (!unconfirmed_dark_) co_return;
  try {
    co_await rig_.make_safe();
  } catch (const DeviceError& error) {
    lose_rig(error.what());
  }
  unconfirmed_dark_ = false;
  changed_.notify();
}

void Engine::on_board_change() {
  if (!rig_.board().fault().empty()) {
    lose_rig(rig_.board().fault());
  } else if (!playing_ && hand_.used()) {
    // The board has gone dark by itself, and so must what is on other ports.
    halt_all();
    if (rig_.board().capped()) {
      tell(recording(), Event{"fault", cap_fault()});
    } else {
      warn(recording(), "the board put the light out by itself");
    }
  }
  changed_.notify();
}

// No light goes on after a fault until the user asks for it.
void Engine::lose_rig(const std::string& cause) {
  halt_all();
  if (!fault_.empty()) return;
  fault_ = cause;
  fault_time_ = WallClock::now();
  next_attempt_ = fault_time_ + kRetryInterval;
  if (job_ != nullptr) paused_ = true;
  wedge_left_by_job_ = false;
  tell(current_, Event{"fault", fault_});
}

// A board that is out of reach cannot confirm that it has halted.
Task<> Engine::await_lost_board() {
  const WallDuration left = fault_time_ + kBoardPatience - WallClock::now();
  if (!fault_.empty() && left > WallDuration::zero()) co_await sleep_for(loop_, left);
}

LightReport Engine::light() const {
  const std::string devices = rig_.may_be_lit();
  const bool ordered = playing_ || (hand_.used() && (hand_.busy() || !bench_.dark(rig_.states())));
  const bool settling =
      rig_.is_darkening() ||
      (fault_.empty() ? unconfirmed_dark_ : WallClock::now() < fault_time_ + kBoardPatience);
  LightReport report{.dark = devices.empty() && !ordered && !settling,
                     .going_dark = !ordered && settling};
  if (!devices.empty() && !ordered && !rig_.is_darkening()) {
    report.doubt = fmt::format(
        "the light may still be on: {} could not be told to put it out. Do it by hand", devices);
  }
  return report;
}

std::string Engine::cap_fault() const {
  return fmt::format(
      "shutter: it was open for shutter.max_open_s = {:g}, so the board shut it and put the light "
      "out",
      opened_.rig.shutter.max_open_s.value_or(0));
}

bool Engine::may_wait_for_rig() const {
  return !ends_when_idle_ && (!options_.patience_s ||
                              WallClock::now() - fault_time_ < wall_seconds(*options_.patience_s));
}

Task<> Engine::reconnect() {
  try {
    wedge_homed_ = false;
    hand_.lose_wedge();
    bench_ = {};
    co_await rig_.reconnect();
    // The session's scales are those of the board that it began with.
    if (!is_same_kind(rig_.board_info(), streaming_->board))
      throw DeviceError("another board answers");
    const double break_s = uptime_s() - last_sample_uptime_s_;
    co_await start_rig();
    fault_.clear();
    if (Run* run = recording()) run->breaks_s += break_s;
    tell(current_, Event{.kind = "reconnected", .value = break_s});
  } catch (const DeviceError&) {
    next_attempt_ = WallClock::now() + kRetryInterval;
  }
  changed_.notify();
}

void Engine::order(const HandOrder& order) {
  if (!fault_.empty()) throw StateError(fmt::format("the rig is not connected: {}", fault_));
  if (has_work() && (!paused_ || playing_)) {
    throw StateError("an experiment is playing. Pause it first");
  }
  hand_.add(order, *streaming_);
  changed_.notify();
}

}  // namespace photorig
