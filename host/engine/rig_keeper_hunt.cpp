// The keeper's part in a hunt. It plays as orders by hand, and so keeps to their caps and
// backgrounds.
#include <fmt/format.h>

#include "host/engine/rig_keeper.h"
#include "protocols/control/calls.h"

namespace photorig {

void RigKeeper::hunt(const call::Hunt& asked) {
  if (!asked.on.value_or(true)) {
    if (!hunt_) return;
    // Only a halt cuts a flash short, and that would put a background out too.
    if (!hand_.holds_anything() && !busy_by_hand()) return halt_all();
    return end_hunt();
  }
  check_free_for_hand();
  HuntSettings settings = amended(hunt_ ? hunt_->settings() : usual_hunt(rig_.rig()), asked);
  for (const std::optional<HandOrder>& order : {settings.pulse(), settings.flash()}) {
    if (order) hand_.try_out(*order, *streaming_);
  }
  sessions_.tell(sessions_.recording(),
                 event_of(EventKind::kManual, "hunt " + settings.text(rig_.rig())));
  if (hunt_) {
    hunt_->change(std::move(settings));
  } else {
    hunt_.emplace(std::move(settings));
  }
  wedge_left_by_job_ = false;
}

void RigKeeper::end_hunt() {
  if (!hunt_) return;
  hunt_.reset();
  calm_after_hunt_ = WallClock::now() + wall_seconds(kSlowestPeakS);
  sessions_.tell(sessions_.recording(), event_of(EventKind::kManual, "hunt off"));
}

Task<> RigKeeper::play_hunt() {
  // A board that has gone dark by itself is not woken for it.
  if (hunt_->has_begun() && !rig_.board().ready()) {
    halt_all();
    co_return;
  }
  const HandOrder order = hunt_->take_order(*streaming_);
  try {
    hand_.add(order, *streaming_);
  } catch (const InputError& error) {
    end_hunt();
    sessions_.warn(sessions_.recording(), fmt::format("the hunt has ended. {}", error.what()));
    co_return;
  }
  plays_hunt_ = true;
  co_await play_order();
  plays_hunt_ = false;
  if (hunt_) hunt_->on_played(order, hand_.onset(), *streaming_);
}

std::optional<double> RigKeeper::follow_hunt(SampleIndex first,
                                             std::span<const std::uint16_t> codes) {
  if (!hunt_) return std::nullopt;
  const bool is_read = hunt_->on_samples(*streaming_, first, codes);
  if (!hand_.busy() && hunt_->is_due(*streaming_)) changed_.notify();
  return is_read ? hunt_->reading().resting : std::nullopt;
}

}  // namespace photorig
