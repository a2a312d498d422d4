// Axes and neutral filters, turned by a stage or changed by hand.
#pragma once

#include <memory>

#include "drivers/instruments.h"

namespace photorig {

class RotaryStage : public virtual Instrument {
 public:
  // `turns` is from home, either way. Where that is beyond its travel, it may go `any_way_round` to
  // the same bearing. Homes first if need be, and returns when the motion is over.
  virtual Task<Reached<double>> rotate_to(double turns, bool any_way_round) = 0;
};

std::shared_ptr<Axis> make_stage_axis(const AxisSpec& axis, std::shared_ptr<RotaryStage> stage);
std::shared_ptr<Axis> make_manual_axis(const AxisSpec& axis, AskUser ask_user);
std::shared_ptr<Wedge> make_manual_filters(const WedgeSpec& filters, AskUser ask_user);

}  // namespace photorig
