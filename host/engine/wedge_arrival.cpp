#include "host/engine/wedge_arrival.h"

#include <fmt/format.h>

#include <cmath>

#include "drivers/serial_port.h"
#include "host/recording/sweep.h"

namespace photorig {

bool WedgeArrival::can_check(const Epoch& segment, const WedgeSpec& wedge) {
  return wedge.device.on_board() && wedge.has_encoder() && segment.has(Epoch::kMoveWedge) &&
         segment.until == Until::kWedgeAtRest;
}

void WedgeArrival::on_mark(const Mark& mark) {
  if (mark.kind == MarkKind::kSegmentStart) start_ = mark;
  if (mark.kind == MarkKind::kSegmentEnd) end_ = mark;
}

void WedgeArrival::check(SegmentNumber move, const WedgeSpec& wedge, bool stands) const {
  // A mark that was lost on the line says nothing against the wedge.
  if (!end_ || end_->segment != move) return;
  const double tolerance = encoder_tolerance_steps(wedge);
  const bool jammed = start_ && start_->segment == move &&
                      start_->wedge_lines == end_->wedge_lines &&
                      std::abs(end_->wedge_steps - start_->wedge_steps) > 4 * tolerance;
  const std::optional<double> steps = encoder_steps(*end_, wedge);
  const bool elsewhere = !steps || std::abs(*steps - end_->wedge_steps) > tolerance;
  if (!jammed && !(stands && elsewhere)) return;
  throw DeviceError(fmt::format(
      "wedge: it was sent to step {}, but its encoder {} {:03X}, so no light was given. Look for a "
      "jam, a stalled motor or a stuck BCD line",
      end_->wedge_steps, jammed ? "stays at" : "reads", end_->wedge_lines));
}

}  // namespace photorig
