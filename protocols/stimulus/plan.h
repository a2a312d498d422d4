// An experiment as a plan: trials out, outcomes fed back.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "protocols/stimulus/apparatus.h"
#include "protocols/stimulus/cell_facts.h"

namespace photorig {

// The stimulus of one condition, as named quantities in the order of conditions.csv.
struct Condition {
  std::vector<std::pair<std::string, double>> quantities;

  std::optional<double> find(std::string_view name) const;
  double at(std::string_view name) const;
};

// One sweep, and what must come before it.
struct Trial {
  int condition = 1;  // from 1
  std::int64_t repeat = 1;
  // Set while the light is off.
  std::optional<double> wavelength_nm;
  AxisPositions axes;
  // Where the wedge stands throughout the sweep, if it stands.
  std::optional<double> wedge_steps;
  // Steady light from a source on its own port.
  double serial_drive = 0;
  // Trials with the same `background` share one adaptation, which is played again after a break.
  int background = 0;
  Epochs adaptation;
  // Left out if the trial `continues` the one just before it, and then no gap may lie between them.
  Epochs lead_in;
  bool continues = false;
  // The least time from the previous sweep's start. Only for plans that wait for outcomes.
  std::int64_t interval_samples = 0;
  Epochs sweep;
};

// What the analysis made of a sweep, as far as a plan may care.
struct Outcome {
  std::optional<double> peak;  // from the baseline; none if the sweep could not be used
  double density = 0;
  bool precise_enough = false;  // the sweep's condition needs no more repeats
  bool spoilt = false;          // by something that playing the trial again may avoid
  // Where a search for the spectral peak would learn most.
  std::optional<double> next_wavelength_nm;
  // Whatever else a method's analysis has to tell its plan.
  std::shared_ptr<const CellFact> found;
};

class Plan {
 public:
  virtual ~Plan() = default;

  // As the experiment begins, before the first trial: what earlier ones found on this cell.
  virtual void learn(const CellFacts& /*known*/) {}
  virtual std::optional<Trial> next() = 0;
  // If true, next() is called only after the previous trial's outcome has been fed.
  virtual bool waits_for_outcomes() const { return false; }
  virtual void feed(const Outcome& /*outcome*/) {}
  // An estimate for the trials that next() has yet to give.
  virtual double remaining_s() const = 0;

  // Whether any of its epochs has a Waveform.
  virtual bool streams() const { return false; }

  const std::vector<Condition>& conditions() const { return conditions_; }
  // For epochs with kPlayWave; empty if there are none.
  const std::vector<std::uint16_t>& wave() const { return wave_; }

 protected:
  std::vector<Condition> conditions_;
  std::vector<std::uint16_t> wave_;
};

}  // namespace photorig
