// What a hunt repeats. A cycle is a rest, a current pulse, a rest, and a flash.
#pragma once

#include <optional>
#include <string>

#include "host/engine/hand_order.h"
#include "protocols/control/words.h"

namespace photorig {

namespace call {
struct Hunt;
}

struct HuntSettings {
  FlashSource source = FlashSource::kLed;
  std::string led;  // empty for the rig's first
  double level = 0;
  double width_s = 0.05;
  double current_na = 0;
  std::optional<double> given_current_s;
  double interval_s = 1;

  // A hunt has one of these at least.
  std::optional<HandOrder> pulse() const;
  std::optional<HandOrder> flash() const;

  // What is averaged before the pulse, and before the flash.
  double rest_s() const;
  double current_s() const;
  // From the start of the cycle.
  double flash_at_s() const;
  // For the session's log.
  std::string text(const Rig& rig) const;
};

// Those that a hunt on this rig begins with.
HuntSettings usual_hunt(const Rig& rig);
// Throws InputError unless they make a cycle. Whether the rig can give it is for the orders to say.
HuntSettings amended(HuntSettings settings, const call::Hunt& asked);

}  // namespace photorig
