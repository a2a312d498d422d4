// What a scan's sweeps show besides the cell's sensitivity: their rows of quality.csv.
#pragma once

#include <array>
#include <optional>
#include <vector>

#include "host/methods/analysis.h"
#include "host/methods/shared/averaging/diagnostics.h"
#include "host/methods/shared/scanning/scan_spikes.h"
#include "host/quality/hum.h"

namespace photorig {

class ScanChecks {
 public:
  // The setup must outlive this.
  explicit ScanChecks(const AnalysisSetup& setup);

  // For each sweep that is ok(), in their order.
  ScanResponse examine(const Sweep& sweep, double time_s);
  // The direction of a clipped response still shows, if its samples are at hand. Returns whether
  // it ran far past the criterion at which a ramp ends.
  bool examine_clipped(const Sweep& sweep);

  // A warning as soon as the cell has answered in the other direction.
  Finding polarity() const;
  // A warning if it moves the readings at single criteria.
  Finding hum() const;
  Finding drift() const;
  // Of the ramps that a spike spoilt, `lost` had no sound one in their place.
  Finding spikes(std::int64_t spoilt, std::int64_t lost) const;
  Finding pick_up() const;
  Finding cut_short(bool has_values) const;
  Finding not_recovered(std::optional<double> first_visit_excess_log) const;

 private:
  // Returns the response's size in the criteria's direction.
  double note_direction(const Sweep& sweep, std::span<const double> codes, std::size_t baseline);
  const std::string& unit() const { return setup_.apparatus.rig.response.unit; }

  struct Start {
    double time_s;
    double baseline;
    double response_before;
  };

  const AnalysisSetup& setup_;
  Criteria criteria_;
  bool by_ramps_;
  MainsWatch mains_;
  Trend baselines_;
  std::vector<Start> starts_;
  double last_response_ = 0;
  std::optional<double> first_baseline_;
  int answers_ = 0;
  int unfinished_ = 0;  // of those, when the sweep ended
  double answer_size_ = 0;
  int contrary_answers_ = 0;
  double contrary_size_ = 0;
  double contrary_nm_ = 0;
  double searched_s_ = 0;
  double spikes_ = 0;
  int sweeps_with_pick_up_ = 0;
  double pick_up_size_ = 0;
};

}  // namespace photorig
