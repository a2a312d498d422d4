// The readings of a spectral protocol, their drift, and their normalised curves.
#pragma once

#include "host/analysis/analysis.h"
#include "host/analysis/sensitivity_drift.h"
#include "host/analysis/spectral.h"
#include "protocols/experiments/spectral_scan.h"

namespace photorig {

// By itself it reads ramps, and flashes that search for the criteria.
class ScanAnalysis : public Analysis {
 public:
  // Throws InputError if the setup's own criteria have not the sign of the experiment's.
  explicit ScanAnalysis(AnalysisSetup given);

  Outcome add(const Sweep& sweep) final;

  // As measured, with any drift still in them.
  const std::vector<Reading>& readings() const { return readings_; }
  const std::optional<SensitivityDrift>& drift() const { return drift_; }

 protected:
  virtual Outcome read(const Sweep& sweep);
  void write_results(TableWriter& writer, const Detail& detail) const override;

  const Criteria& criteria() const { return criteria_; }
  double wavelength_of(const Sweep& sweep) const;
  // The peak and density of a flash that is ok().
  Outcome measure_flash(const Sweep& sweep) const;
  // Warns if there is none.
  std::optional<double> flash_k(const Sweep& sweep);
  // One for each criterion.
  void keep(std::vector<Reading> readings, const Sweep& sweep);

 private:
  Outcome search_by_flash(const Sweep& sweep);
  void follow_drift();
  void write_reading(TableWriter& writer, const Reading& reading) const;

  Criteria played_;  // those that closed the shutter, or steered the flashes
  Criteria criteria_;
  std::vector<Reading> readings_;
  std::size_t latest_ = 0;  // the first reading of the last sweep
  std::optional<SampleIndex> first_sample_;
  double first_breaks_s_ = 0;
  std::optional<SensitivityDrift> drift_;
  // Of the first in_curves_ readings, less the drift. Brought up to date only when results are
  // wanted, since each new drift means starting over.
  mutable SpectralCurves curves_;
  mutable std::size_t in_curves_ = 0;
  std::optional<FlashSearch> search_;
  std::pair<int, std::int64_t> visit_;
};

std::unique_ptr<Analysis> make_flash_scan_analysis(AnalysisSetup setup);
std::unique_ptr<Analysis> make_find_peak_analysis(AnalysisSetup setup);

}  // namespace photorig
