#include "host/engine/response_watch.h"

#include "host/recording/sweep.h"

namespace photorig {

void ResponseWatch::begin_experiment() {
  clipping_told_ = false;
  cell_.begin_experiment();
}

void ResponseWatch::forget_cell() {
  cell_ = {};
  jumps_ = {};
  resting_.forget();
}

std::vector<std::string> ResponseWatch::add(const Apparatus& apparatus, SampleIndex first,
                                            std::span<const std::uint16_t> codes, Moment moment) {
  std::vector<std::string> warnings;
  resting_.add(apparatus, codes, moment.dark && !moment.hunting);
  if (moment.hunting) {
    // Jumps are what a hunt is made of. Where it leaves the electrode counts once it is over.
    jumps_ = {};
    resting_.forget();
    if (moment.hunted_rest && apparatus.rig.response.unit == "mV") {
      cell_.on_rest(*moment.hunted_rest);
    }
    return warnings;
  }
  const bool jumped = jumps_.add(apparatus, codes);
  if (jumped) {
    warnings.emplace_back("the potential has jumped to 0 mV, and the cell seems lost");
    cell_.on_jump(first);
    resting_.forget();
  }
  const std::optional<double> rest_mv = resting_.take_latest_rest();
  if (!moment.playing && apparatus.rig.response.unit == "mV") {
    if (jumped) cell_.on_rest(0);
    if (rest_mv) cell_.on_rest(*rest_mv);
  }
  if (moment.in_sweep && !clipping_told_ && resting_.clipping() && is_clipped(codes, apparatus)) {
    clipping_told_ = true;
    warnings.emplace_back("the response is clipped. Check the cell, gain and offset");
  }
  return warnings;
}

}  // namespace photorig
