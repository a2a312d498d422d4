// What a search's first values and bounds say of the pigment's peak: a posterior on a grid, in log
// units. It takes the template for true, as there is nothing yet to test it with.
#pragma once

#include <optional>
#include <vector>

#include "host/methods/models/pigment/pigment_choice.h"
#include "host/methods/shared/scanning/visits.h"

namespace photorig {

class PeakPosterior {
 public:
  // Each scan has an overall sensitivity of its own, since criteria and adaptation may differ.
  PeakPosterior(const std::vector<Visits>& scans, PigmentTemplate pigment);

  // Different wavelengths with a value, less one for each scan's overall sensitivity. With none,
  // there is no estimate.
  int contrasts() const { return contrasts_; }
  std::optional<PeakInterval> estimate() const;
  // The most probable curve.
  double fitted_log(std::size_t scan, double wavelength_nm) const;

  // What one more visit of the first scan is expected to tell of the peak, in nats. Nothing below
  // `floor_log` gives a value.
  double information(double wavelength_nm, double floor_log) const;

 private:
  // The visits of one kind to one wavelength.
  struct Group {
    double wavelength_nm;
    Visit::Kind kind;
    Moments logs;
  };
  // The overall sensitivity that suits a scan for some peak.
  struct Level {
    double log = 0;
    double values = 0;
    double squares = 0;     // of the wavelengths' means about the template, weighted by their n
    double half_range = 0;  // where there are only bounds
    double log_prior = 0;
  };
  struct Cell {
    double lambda_max_nm;
    double width_nm;
    double log_density;
    double scatter_log;
    Level first_level;
    double weight = 0;
  };

  double log_template(double lambda_max_nm, double wavelength_nm) const;
  Level level_of(const std::vector<Group>& scan, double lambda_max_nm) const;
  Level level_between_bounds(const std::vector<Group>& scan, double lambda_max_nm) const;
  Cell evaluate(double lambda_max_nm, double width_nm) const;
  void normalise();
  bool refine();
  const Cell& mode() const;

  PigmentTemplate pigment_;
  std::vector<std::vector<Group>> scans_;
  int contrasts_ = 0;
  // Of the scatter between visits to the same wavelength, the prior's included.
  double repeat_squares_;
  double repeat_freedom_;
  std::vector<Cell> cells_;
};

}  // namespace photorig
