// The responses to an experiment's flashes, and their sizes.
#pragma once

#include "host/methods/shared/averaging/diagnostics.h"
#include "host/methods/shared/flashes/flash_light.h"
#include "host/methods/shared/flashes/flash_terms.h"
#include "host/methods/shared/flashes/led_pick_up.h"

namespace photorig {

struct RecordedFlash {
  std::int64_t sweep = 0;
  int condition = 0;
  FlashStage stage = FlashStage::kSearch;
  PlayedFlash played;
  AxisPositions axes;
  double time_s = 0;
  // From the onset on, less the baseline. Empty if the response was clipped.
  std::vector<double> bins;
  double before_s = 0;
  double drive = 0;  // as a share of the full

  bool clipped() const { return bins.empty(); }
};

class FlashRecord {
 public:
  // Without a shape, it takes that of the first clear response that a second confirms.
  FlashRecord(const AnalysisSetup& setup, std::optional<ResponseShape> shape);

  // `response` is the whole sweep in the input's unit, or empty if that was clipped.
  void add(const Sweep& sweep, FlashStage stage, PlayedFlash played,
           std::span<const double> response);

  const std::vector<RecordedFlash>& flashes() const { return flashes_; }
  const std::optional<ResponseShape>& shape() const { return shape_; }
  const Trend& baselines() const { return baselines_; }
  const LedPickUp& pick_up() const { return pick_up_; }
  // If not, it may be the cell's own response, and is left in.
  bool pick_up_is_small() const;

  // In the shape's direction, and infinite if it was clipped. That of a weak response is its mean
  // where the shape peaks, since its own largest value would be the noise's. A clear one is taken
  // at its own peak. Until there is a shape, it is the largest departure either way.
  double size_of(const RecordedFlash& flash) const;
  bool is_clear(const RecordedFlash& flash) const;
  // The mean of the sweep's last tenth, in the shape's direction.
  double tail_of(const RecordedFlash& flash) const;

 private:
  std::size_t bins_in(double seconds) const;
  double dark_noise() const;
  double subtracted_pick_up() const;
  void look_for_shape();

  double rate_hz_;
  double flash_s_;
  bool raw_;
  double resolution_;
  std::size_t bin_samples_;
  double bin_s_;
  std::optional<ResponseShape> shape_;
  std::vector<RecordedFlash> flashes_;
  std::optional<std::size_t> candidate_;
  Trend baselines_;
  LedPickUp pick_up_;
  double largest_drive_ = 0;
  double largest_response_ = 0;
  double dark_squares_ = 0;
  double dark_freedom_ = 0;
};

}  // namespace photorig
