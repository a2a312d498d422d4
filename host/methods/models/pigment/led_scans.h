// A session's scans with LEDs, as a pigment's fit takes them.
#pragma once

#include <map>
#include <memory>

#include "host/methods/fit.h"
#include "host/methods/models/pigment/led_band.h"
#include "host/methods/shared/scanning/visits.h"

namespace photorig {

// Its maps go by the visits' wavelengths.
struct LedScan {
  int experiment = 0;
  Visits visits;
  std::map<double, std::shared_ptr<const LedBand>> bands;
  // One for each of the intensity curve's independent errors.
  std::vector<std::map<double, double>> curve_errors_log;
};

// Backgrounds change a spectrum, so only scans that share theirs are taken: those in the dark, if
// there are any or `with_others`. `result` is told what was left out. Throws InputError if there
// are no others, and no scan of LEDs gave a result.
std::vector<LedScan> read_led_scans(AnalysedSession& session, const std::vector<int>& experiments,
                                    bool with_others, FitResult& result);

}  // namespace photorig
