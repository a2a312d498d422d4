#include "host/engine/rig_keeper.h"

#include <fmt/format.h>

#include "drivers/serial_port.h"
#include "host/engine/uptime.h"

namespace photorig {
namespace {

constexpr std::chrono::milliseconds kRetryInterval{500};
// Within this time of the host's last word, the firmware goes dark by itself.
constexpr std::chrono::milliseconds kBoardPatience{500};

bool is_same_kind(const BoardInfo& a, const BoardInfo& b) {
  return a.name == b.name && a.adc_bits == b.adc_bits && a.dac_bits == b.dac_bits &&
         a.tick_hz == b.tick_hz && a.queue_segments == b.queue_segments &&
         a.offer.has_value() == b.offer.has_value();
}

// A halt brings these LEDs to their safe levels, and shuts the shutter.
std::string standing_light(const Rig& rig) {
  std::vector<std::string> lit;
  for (const LightSpec& led : rig.leds) {
    if (led.safe_level == 0 || (led.through_shutter && rig.shutter.device.present())) continue;
    lit.push_back(fmt::format("{} at {:g}", led.name, led.safe_level));
  }
  return fmt::format("{}", fmt::join(lit, " and "));
}

}  // namespace

RigKeeper::RigKeeper(EventLoop& loop, const Rig& rig, EngineOptions options, Links links)
    : loop_(loop),
      options_(options),
      state_(links.state),
      sessions_(links.sessions),
      changed_(links.changed),
      rig_(loop, rig,
           {links.stream, [this] { on_board_change(); },
            [this](const std::string& name, Reached<double> state) {
              sessions_.tell(sessions_.recording(),
                             event_of(EventKind::kDevice, name, state.value, state.confirmed));
            },
            [this](std::string request) { return ask_user(std::move(request)); },
            [this] { changed_.notify(); }}),
      hand_(rig_, changed_, [this](SegmentNumber first, const Epochs& segments) {
        keep_segments(first, segments);
      }) {}

Task<> RigKeeper::connect() {
  co_await rig_.connect();
  streaming_.emplace(rig_.rig(), rig_.board_info(), rig_.rig().sample_rate_hz);
  co_await start_stream();
}

Task<> RigKeeper::start_stream() {
  Run* run = sessions_.recording();
  if (run != nullptr) run->add_stream(streaming_->rate_hz);
  co_await rig_.start_stream(*streaming_, run != nullptr ? run->next_sample : 0, with_waveforms_);
}

Task<> RigKeeper::attend() {
  if (fault_ && WallClock::now() < fault_->next_attempt) {
    co_await changed_.wait_until(fault_->next_attempt);
  } else if (fault_) {
    co_await reconnect();
  } else if (unconfirmed_dark_) {
    co_await confirm_dark();
  } else if (hand_.next() != nullptr) {
    co_await obey_hand();
  } else if (hunt_ && hunt_->is_due(*streaming_)) {
    co_await play_hunt();
  } else if (wedge_left_by_job_ && !sessions_.has_work()) {
    co_await park_wedge();
  } else {
    co_await changed_.wait();
  }
}

Task<> RigKeeper::reconnect() {
  try {
    wedge_homed_ = false;
    hand_.lose_wedge();
    bench_ = {};
    co_await rig_.reconnect();
    // The session's scales are those of the board that it began with.
    if (!is_same_kind(rig_.board_info(), streaming_->board)) {
      throw DeviceError("another board answers");
    }
    const double break_s = uptime_s() - last_sample_uptime_s_;
    co_await start_stream();
    fault_.reset();
    if (Run* run = sessions_.recording()) run->breaks_s += break_s;
    sessions_.tell(sessions_.present(), event_of(EventKind::kReconnected, "", break_s));
  } catch (const DeviceError&) {
    if (fault_) fault_->next_attempt = WallClock::now() + kRetryInterval;
  }
  changed_.notify();
}

void RigKeeper::lose(const std::string& cause) {
  halt_all();
  if (fault_) return;
  const WallTime now = WallClock::now();
  fault_ = {cause, now, now + kRetryInterval};
  if (state_.job() != nullptr) state_.pause();
  wedge_left_by_job_ = false;
  sessions_.tell(sessions_.present(), event_of(EventKind::kFault, cause));
}

bool RigKeeper::may_wait_for_rig() const {
  if (state_.ends_when_idle()) return false;
  return !fault_ || !options_.patience_s ||
         WallClock::now() - fault_->time < wall_seconds(*options_.patience_s);
}

void RigKeeper::on_board_change() {
  if (!rig_.board().fault().empty()) {
    lose(rig_.board().fault());
  } else if (!state_.playing() && (hand_.used() || hunt_)) {
    // The board has gone dark by itself, and so must what is on other ports.
    halt_all();
    if (rig_.board().capped()) {
      sessions_.tell(sessions_.recording(), event_of(EventKind::kFault, cap_fault()));
    } else {
      sessions_.warn(sessions_.recording(), "the board put the light out by itself");
    }
  }
  changed_.notify();
}

std::string RigKeeper::cap_fault() const {
  return fmt::format(
      "shutter: it was open for shutter.max_open_s = {:g}, so the board shut it and put the light "
      "out",
      rig_.rig().shutter.max_open_s.value_or(0));
}

// A session's samples are numbered from 0, and on through a change of rate.
Task<> RigKeeper::stream_for(Run& run, double rate_hz, bool with_waveforms) {
  const Apparatus apparatus(rig_.rig(), streaming_->board, rate_hz);
  if (run.recording && streaming_->period_ticks == apparatus.period_ticks &&
      back_end_for(apparatus, with_waveforms)->protocol() == rig_.protocol()) {
    co_return;
  }
  streaming_ = apparatus;
  with_waveforms_ = with_waveforms;
  run.add_stream(apparatus.rate_hz);
  run.recording = true;
  bench_.on_halt();
  if (hunt_) hunt_->restart();
  co_await rig_.start_stream(apparatus, run.next_sample, with_waveforms);
  // Until now the last samples of the old stream may have come.
  if (hunt_) hunt_->restart();
}

Task<> RigKeeper::stream_as_usual(Run& run) {
  try {
    co_await stream_for(run, rig_.rig().sample_rate_hz, false);
  } catch (const DeviceError& error) {
    lose(error.what());
  }
}

Task<> RigKeeper::lend_to(Run& run, const Job& job) {
  end_hunt();
  hand_.forget();
  hand_.lose_wedge();
  const bool used = hand_.take_used();
  if (std::exchange(unconfirmed_dark_, false) || used) co_await rig_.make_safe();
  // The answer to a hunt's last stimulus must not reach the first sweep.
  for (const std::int64_t halts = halts_; halts == halts_ && WallClock::now() < calm_after_hunt_;) {
    co_await changed_.wait_until(calm_after_hunt_);
  }
  co_await stream_for(run, job.setup->apparatus.rate_hz, job.plan->streams());
  co_await rig_.board().load_wave(job.plan->wave());
}

void RigKeeper::keep_segments(SegmentNumber first, const Epochs& segments) {
  bench_.on_segments(first, segments);
  if (Run* run = sessions_.recording()) {
    run->recorder->add([=](SessionWriter& file) { file.add_segments(first, segments); });
  }
}

void RigKeeper::halt_all() {
  ++halts_;
  hand_.forget();
  if (hand_.take_used()) unconfirmed_dark_ = true;
  rig_.darken();
  end_hunt();
  changed_.notify();
}

Task<> RigKeeper::confirm_dark() {
  // A second stop tells the devices again, and their answers may come after those to the first.
  while (rig_.is_darkening()) co_await changed_.wait();
  if (!unconfirmed_dark_) co_return;
  try {
    co_await rig_.make_safe();
  } catch (const DeviceError& error) {
    lose(error.what());
  }
  unconfirmed_dark_ = false;
  changed_.notify();
}

Task<> RigKeeper::await_lost_board() {
  if (!fault_) co_return;
  const WallDuration left = fault_->time + kBoardPatience - WallClock::now();
  if (left > WallDuration::zero()) co_await sleep_for(loop_, left);
}

LightReport RigKeeper::light() const {
  const std::string devices = rig_.may_be_lit();
  const bool ordered =
      state_.playing() || hunt_ || (hand_.used() && (hand_.busy() || !bench_is_dark()));
  const bool settling =
      awaits_darkness() || (fault_ && WallClock::now() < fault_->time + kBoardPatience);
  LightReport report{.going_dark = !ordered && settling, .standing = standing_light(rig_.rig())};
  report.dark = devices.empty() && !ordered && !settling && report.standing.empty();
  if (!devices.empty() && !ordered && !rig_.is_darkening()) {
    report.doubt = fmt::format(
        "the light may still be on: {} could not be told to put it out. Do it by hand", devices);
  }
  return report;
}

void RigKeeper::check_free_for_hand() const {
  if (fault_) throw StateError(fmt::format("the rig is not connected: {}", fault_->cause));
  if (sessions_.has_work() && (!state_.paused() || state_.playing())) {
    throw StateError("an experiment is playing. Pause it first");
  }
}

void RigKeeper::order(HandOrder order) {
  check_free_for_hand();
  // The wedge is to leave room for the flashes of a hunt.
  if (const std::optional<HandOrder> flash = hunt_ ? hunt_->settings().flash() : std::nullopt;
      flash && order.kind == HandOrder::Kind::kLight && order.flash_level == 0 &&
      (flash->subject.empty() || flash->subject == rig_.rig().light.name)) {
    order.flash_level = flash->value;
  }
  hand_.add(order, *streaming_);
  changed_.notify();
}

Task<> RigKeeper::obey_hand() {
  const HandOrder order = *hand_.next();
  const bool has_value = order.kind != HandOrder::Kind::kLampFlash;
  sessions_.tell(sessions_.recording(),
                 event_of(EventKind::kManual,
                          order.subject.empty() ? order.name() : order.name() + " " + order.subject,
                          has_value ? order.value : order.width_s * 1000));
  if (hunt_) hunt_->break_cycle();
  co_await play_order();
}

Task<> RigKeeper::play_order() {
  wedge_left_by_job_ = false;
  try {
    co_await hand_.play_next(*streaming_, wedge_homed_);
  } catch (const PromptDismissed&) {
    end_hunt();
    hand_.forget();
  } catch (const DeviceError& error) {
    lose(error.what());
  }
  changed_.notify();
}

Task<> RigKeeper::park_wedge() {
  wedge_left_by_job_ = false;
  if (!options_.parks_wedge || !can_set_wedge(rig_.rig()) || state_.ends_when_idle()) co_return;
  try {
    co_await hand_.park_wedge(*streaming_, wedge_homed_);
    if (!hand_.busy() && !hunt_) halt_all();
  } catch (const DeviceError& error) {
    lose(error.what());
  }
  changed_.notify();
}

Task<> RigKeeper::ask_user(std::string request) {
  prompt_ = request;
  sessions_.tell(sessions_.recording(), event_of(EventKind::kPrompt, std::move(request)));
  while (!prompt_.empty() && rig_.board().ready()) co_await changed_.wait();
  if (!std::exchange(prompt_, "").empty()) throw PromptDismissed();
}

void RigKeeper::confirm_prompt() {
  if (prompt_.empty()) throw StateError("nothing is waiting to be confirmed");
  prompt_.clear();
  changed_.notify();
}

void RigKeeper::on_samples() { last_sample_uptime_s_ = uptime_s(); }

void RigKeeper::on_mark(const Mark& mark) {
  bench_.on_mark(mark);
  hand_.on_mark(mark);
}

void RigKeeper::fill(EngineStatus& status) const {
  status.prompt = prompt_;
  status.busy_by_hand = busy_by_hand();
  if (hunt_) {
    status.hunt = hunt_->report(rig_.rig());
    // The cycles leave too little darkness for the usual reading.
    status.response.resting = status.hunt->resting;
  }
  status.damaged_frames = rig_.board().damaged_frames();
  status.light = light();
  if (fault_) {
    status.activity = Activity::kFault;
    status.fault = fault_->cause;
    status.recording = false;
  } else {
    status.instruments = rig_.states();
    status.bench = bench_.states(*streaming_, rig_.states(), wedge_homed_);
  }
}

}  // namespace photorig
