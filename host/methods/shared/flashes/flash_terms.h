// What the plans and analyses of the methods that compare flashes must agree on.
#pragma once

#include <cstdint>

#include "host/methods/analysis.h"
#include "host/methods/shared/flashes/measured_curve.h"

namespace photorig {

// A condition's `scan_stage`. A round of the series ends with a flash that tests the recovery, and
// a round of tests with a control at a quarter of their light.
enum class FlashStage : std::uint8_t { kSearch = 1, kSeries, kTest, kRecovery, kControl };

FlashStage stage_of(const Condition& condition);

// A response stands clear at this many times the noise in the dark.
inline constexpr double kClearResponse = 8;
// The most, unless the series is the experiment and `repeats` says otherwise.
inline constexpr std::int64_t kSeriesRounds = 8;

// Where a cell's responses are measured.
struct ResponseShape {
  double sign = 1;
  double peak_s = 0;    // from the flash's onset, in a weak response
  double window_s = 0;  // that a size is the mean of
  double end_s = 0;
  double noise = 0;  // in the dark
};

// An intensity series, for the experiments that follow it on the same cell.
struct CurveFact : CellFact {
  struct Step {
    double level = 0;
    Moments sizes;
  };

  CurveFact(MeasuredCurve its_curve, ResponseShape its_shape)
      : measured(std::move(its_curve)), shape(its_shape) {}

  MeasuredCurve measured;  // against the level of `led`
  ResponseShape shape;
  std::string led;
  std::string circumstances;
  std::vector<Step> steps;  // from dim to bright
  // What spoils the curve spoils all that is read through it.
  Finding recovery;
};

// What an analysis tells its plan of one flash.
struct FlashReport : CellFact {
  double size = 0;  // infinite if it was clipped
  double level = 0;
  bool clear = false;
  std::optional<ResponseShape> shape;
  std::shared_ptr<const CurveFact> curve;
};

// As in "amber = 0.1, red = 0.5". Empty in the dark.
std::string backgrounds_of(const Settings& settings);
// Flashes, their timing and the backgrounds, in one text. A curve holds only under the same.
std::string circumstances_of(const Settings& settings);
// The cell's latest curve that an experiment may use, if any.
std::shared_ptr<const CurveFact> known_curve(const CellFacts& known, const Settings& settings,
                                             const Rig& rig);

// `own`, and the keys that these methods share. With `tests`, also those of flashes that are read
// through a curve.
Fields flash_fields(Fields own, double precision, const std::string& precision_help, bool tests);
void check_flash_keys(const Settings& settings);
// None if the file asks for a number of rounds alone.
std::optional<double> wanted_precision(const Settings& settings);

std::string lacks_timed_light(const Rig& rig);
bool has_axis(const Rig& rig, std::string_view name);

bool could_play_compared_flash(const Sweep& sweep, const AnalysisSetup& setup);

}  // namespace photorig
