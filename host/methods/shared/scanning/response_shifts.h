// One cell gives one curve of response against log quanta, which each wavelength only shifts. So
// all the responses of a visit tell its shift, and all visits together tell the curve and the
// noise.
#pragma once

#include <array>
#include <cmath>
#include <cstddef>
#include <optional>
#include <span>
#include <vector>

namespace photorig {

// A ramp is cut into bins, this many to its whole length. This many more follow the light's end.
inline constexpr std::size_t kBinsInRamp = 32;
inline constexpr std::size_t kBinsAfterRamp = 10;

// The mean response over a stretch of a ramp, or over one flash.
struct ResponseBin {
  double response = 0;  // from the baseline, in the criteria's direction
  // log k - density, and no light at all in the baseline. After the light's end, as it was then.
  double log_quanta = -HUGE_VAL;
  double from = 0;  // in lengths of a bin
  double to = 1;
  std::optional<std::size_t> after_light;  // below kBinsAfterRamp
};

// What one visit showed. At least one bin is in the light.
struct ResponseCourse {
  bool of_ramp = false;
  std::vector<ResponseBin> bins;
  std::vector<ResponseBin> outline;  // of a ramp's whole rise: it is drawn, and never fitted
};

struct ResponseShift {
  double log_sensitivity = 0;  // up to a constant
  double se_log = 0;           // infinite if the response is too small to be placed
  // What the curve's error adds to the distance from the most sensitive visit.
  double shape_se_log = 0;
  // Three errors higher, in light rather than its logarithm. It holds for no response too.
  double upper_log = 0;
};

// Generalised least squares. The noise is a sum of white, quick and slow parts, in the dark and
// growing with the response, whose sizes are found by restricted maximum likelihood.
class ShiftFit {
 public:
  // From courses with a plain response, all of ramps or all of flashes. None if they fit no curve.
  static std::optional<ShiftFit> fit(std::span<const ResponseCourse* const> courses);

  std::optional<ResponseShift> shift_of(const ResponseCourse& course) const;

 private:
  // The curve has three. Each bin after the light has a size, and a change of that with the
  // response.
  static constexpr std::size_t kParameters = 3 + 2 * kBinsAfterRamp;
  static constexpr std::size_t kNoiseParts = 7;
  using Parameters = std::array<double, kParameters>;
  struct Placed;

  Placed place(const ResponseCourse& course) const;
  bool linearise(Placed& placed) const;
  // The largest step that it took. None if it failed.
  std::optional<double> improve(std::vector<Placed>& all, bool noise_too);

  double unit_ = 1;  // of the responses, which the curve reaches at 0
  Parameters parameters_{};
  std::array<double, kNoiseParts> variances_{};
  std::vector<double> covariance_;  // of the parameters
  Parameters keenest_pull_{};
  std::size_t courses_ = 0;
};

}  // namespace photorig
