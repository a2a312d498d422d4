// The readings of a spectral protocol, their drift, and their normalised curves.
#pragma once

#include <map>

#include "host/methods/analysis.h"
#include "host/methods/shared/scanning/constant_response.h"
#include "host/methods/shared/scanning/ramp_reading.h"
#include "host/methods/shared/scanning/scan_checks.h"
#include "host/methods/shared/scanning/sensitivity_drift.h"
#include "host/methods/shared/scanning/spectral.h"

namespace photorig {

// By itself it reads ramps, and flashes that search for the criteria.
class ScanAnalysis : public Analysis {
 public:
  // Throws InputError if the setup's own criteria have not the sign of the experiment's.
  explicit ScanAnalysis(AnalysisSetup given);

  Outcome add(const Sweep& sweep) final;

  // Menzel's, as measured, with any drift still in them. Ramps that a spike spoilt are not among
  // them.
  const std::vector<Reading>& readings() const { return readings_; }
  // From those readings at reference_nm.
  const std::optional<SensitivityDrift>& drift() const { return drift_; }
  // The best that is known of each visit: from its whole ramp or all its flashes, free of hum and
  // spikes, and with its errors (see Visit). They are in order of time and on the scale of
  // pool_criteria(readings()), with any drift still in them: SensitivityDrift can fit and remove
  // it. A new visit may move the earlier ones a little, and makes the next call take up to 0.1 s.
  Visits visits() const;
  // Whether hum is large enough to bend the curves of single criteria, which keep it.
  bool hum_moves_readings() const { return checks_.hum().warns(); }

 protected:
  // `response` is empty unless the sweep is ok().
  virtual Outcome read(const Sweep& sweep, const ScanResponse& response);
  std::vector<Finding> run_checks() const override;
  void write_results(TableWriter& writer, const Detail& detail) const override;

  const Criteria& criteria() const { return criteria_; }
  double wavelength_of(const Sweep& sweep) const;
  // The peak and density of a flash that is ok().
  Outcome measure_flash(const Sweep& sweep, std::span<const double> codes) const;
  ResponseBin flash_bin(const Sweep& sweep, const ScanResponse& response, double log_quanta) const;
  // Warns if there is none.
  std::optional<double> flash_k(const Sweep& sweep);
  // One for each criterion.
  void keep(std::vector<Reading> readings, const Sweep& sweep);
  // Of the visit that this sweep ends, or else of flashes that only show the curve.
  void keep_course(std::int64_t sweep, ResponseCourse course);
  // A flash before all readings. It makes none, but counts as a repeat in sensitivity.csv.
  void keep_scout(const Sweep& sweep, ResponseCourse course);

 private:
  Outcome read_by_ramp(const Sweep& sweep, const ScanResponse& response);
  void keep_ramp(RampReadings ramp);
  void do_without_replay();
  Outcome search_by_flash(const Sweep& sweep, const ScanResponse& response);
  const Visits& visits_with_scouts() const;
  double time_of(const Sweep& sweep) const;
  std::vector<Reading> labelled(std::vector<Reading> readings, const Sweep& sweep) const;
  std::vector<Reading> ramp_faults(std::string_view status) const;
  void write_sensitivity(TableWriter& writer, std::span<const SpectralPoint> spectral) const;
  void follow_drift();
  void write_reading(TableWriter& writer, const Reading& reading) const;

  Criteria played_;  // those that closed the shutter, or steered the flashes
  Criteria criteria_;
  std::vector<Reading> readings_;
  std::size_t latest_ = 0;       // the first reading of the last sweep
  std::vector<Reading> spoilt_;  // by spikes, and to be played again
  std::size_t latest_spoilt_ = 0;
  std::int64_t lost_visits_ = 0;  // for which that did not help, or did not happen
  // While a replay is due: what the spoilt ramp gives with its spikes bridged, which may be
  // nothing.
  std::optional<RampReadings> stopgap_;
  ScanChecks checks_;
  std::map<std::int64_t, ResponseCourse> courses_;
  Visits scouts_;
  mutable std::optional<Visits> refined_;
  std::optional<SampleIndex> first_sample_;
  double first_breaks_s_ = 0;
  std::optional<SensitivityDrift> drift_;
  // Of the first in_curves_ readings, less the drift. Brought up to date only when results are
  // wanted, since each new drift means starting over.
  mutable SpectralCurves curves_;
  mutable std::size_t in_curves_ = 0;
  std::optional<FlashSearch> search_;
  ResponseCourse flashes_;
  std::pair<int, std::int64_t> visit_;  // its condition and repeat
  int plays_ = 0;                       // of its ramp
};

std::unique_ptr<Analysis> make_scan_analysis(AnalysisSetup setup);
// For the records of the spectral methods.
bool could_play_scan(const Sweep& sweep, const AnalysisSetup& setup);

}  // namespace photorig
