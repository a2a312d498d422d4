// All that a cascade is fitted to at once, binned and weighted.
#pragma once

#include "host/methods/models/cascade/cascade_model.h"
#include "host/methods/shared/dynamics/assessment.h"
#include "host/methods/shared/dynamics/frequency_response.h"
#include "host/numerics/covariance.h"
#include "host/numerics/variance_parts.h"

namespace photorig {

struct CascadeSweep {
  double number = 0;  // of a table's sweep, or a session's condition
  std::optional<double> experiment;
  Trace trace;
  std::vector<LightChange> changes;  // the trace's, less those too quick for the cell
  std::vector<Bin> bins;
  std::vector<double> means_mv;
  // Of a session's single sweeps: when each was, and how it differs from the mean if it has
  // repeats.
  std::vector<double> elapsed_s;
  double mean_elapsed_s = 0;
  std::vector<std::vector<double>> deviations;
  // For white noise. Once the noise is known, its whitenings follow, for one stretch after another.
  std::vector<double> weights;
  std::vector<Whitening> whitenings;
  Series series;

  double largest_mv() const;
  // Takes the weighted mean out.
  void centre(std::span<double> values) const;
  void whiten(std::span<double> values) const;
};

struct CascadeSinusoid {
  GainAndPhase point;
  double error;  // of each part of the phasor
};

struct CascadeData {
  std::vector<CascadeSweep> sweeps;
  std::vector<CascadeSinusoid> sinusoids;
  // A session's baselines are fitted. A table's responses count from rest.
  bool free_baselines = false;
  std::string unit = "mV";
  // Roughly how long the cell takes to respond.
  double rise_s = 0;
  // Of ln sensitivity, as the repeats show it.
  struct Loss {
    double per_s = 0;
    double se = 0;
    double freedom = 0;
    // What a gain that wanders over several sweeps adds to the error of ln sensitivity.
    double wander = 0;
  };
  std::optional<Loss> loss;
  // By CascadeParameter, where the noise is known from the residuals alone.
  std::map<std::size_t, SizesDoubt> doubts;

  // Each sweep, then each sinusoid.
  std::vector<Series> series() const;
  std::size_t size() const;
  // Both give NaN where the model cannot be integrated.
  void respond(const CascadeSweep& sweep, CascadeModel model, double loss_per_s,
               std::span<double> means_mv) const;
  // Whitened, model less data.
  void residuals(const CascadeModel& model, double loss_per_s, std::span<double> out) const;
  // The residuals of no response at all.
  std::vector<double> residuals_of_nothing() const;
};

// Both throw InputError if there is too little to fit.
CascadeData cascade_data(const NumberTable& table);
CascadeData cascade_data(AnalysedSession& session, const std::vector<int>& experiments);

}  // namespace photorig
