// Spectral sensitivity from the flashes of several LEDs, each per photon.
#pragma once

#include "host/methods/shared/flashes/flash_analysis.h"
#include "host/methods/shared/scanning/visits.h"

namespace photorig {

struct LedReading {
  const LightSpec* led = nullptr;  // the analysis's
  const TunedSetting* setting = nullptr;
  // Of all its flashes, with the largest value at 0 and run-down taken out. None for a response of
  // the opposite sign. Its error leaves out the curve's.
  std::optional<Visit> visit;
  // What each of the curve's independent errors does to it.
  std::vector<double> curve_shifts_log;
};

class LedScanAnalysis final : public FlashAnalysis {
 public:
  explicit LedScanAnalysis(AnalysisSetup its_setup);

  // In rising order of wavelength, and good until the next sweep. Throws InputError, which says why
  // there are none.
  std::vector<LedReading> readings() const;

 private:
  double place_of(const RecordedFlash& flash) const override;
  double light_of(const RecordedFlash& flash) const override;
  Precision precision() const override;
  void write_tests(TableWriter& writer, const Detail& detail) const override;
};

// Whether photons can be counted out from it.
bool can_scan_with(const LightSpec& led);

}  // namespace photorig
