// The course of an experiment that compares flashes: find a response, find the best setting,
// measure the intensity curve there unless the cell has one, and then play the tests in rounds.
#pragma once

#include <map>

#include "host/methods/shared/flashes/flash_light.h"
#include "host/methods/shared/flashes/flash_terms.h"
#include "host/methods/shared/flashes/script.h"

namespace photorig {

struct FlashTarget {
  std::size_t light = 0;  // among the design's
  double scale = 1;       // that light's level over the experiment's
  std::optional<double> degrees;
};
using FlashTargets = std::vector<FlashTarget>;

struct FlashDesign {
  std::vector<LightSpec> lights;
  std::string axis;  // if one turns
  // Tried at rising levels until the cell answers, and then the `last_resort` at the brightest.
  FlashTargets scouts;
  FlashTargets last_resort;
  // Enough of the settings to find the best.
  FlashTargets survey;
  // One for each test condition. Without any, the series is the whole experiment.
  FlashTargets tests;
};

struct Sighting {
  FlashTarget target;
  double level = 0;  // the light's own
  double size = 0;   // infinite if it was clipped, and 0 if the sweep was lost
  bool clear = false;
};
using Sightings = std::vector<Sighting>;

class FlashPlan : public Plan {
 public:
  // Throws InputError if the rig cannot play the design.
  FlashPlan(const Settings& settings, const Apparatus& apparatus, FlashDesign design);

  void learn(const CellFacts& known) final;
  std::optional<Trial> next() final;
  bool waits_for_outcomes() const final { return true; }
  void feed(const Outcome& outcome) final;
  double remaining_s() const final;

 protected:
  const FlashDesign& design() const { return design_; }
  Script<Sighting> look(FlashTarget target, double level);

  virtual Script<Sightings> survey(double level);
  // No more than the design has. They take its test conditions in order.
  virtual FlashTargets lay_out(const Sightings& /*seen*/, const ResponseCurve& /*curve*/) const {
    return design_.tests;
  }

 private:
  struct Rung {
    double level = 0;
    int condition = 0;
  };

  int add_condition(FlashStage stage, double before_ms);
  void add_conditions();
  void check_surroundings() const;
  double dimmest() const;
  double brightest() const;
  double sweep_s(int condition) const;
  Trial trial_of(const FlashTarget& target, double level, int condition) const;

  Script<Sighting> flash(FlashTarget target, double level, int condition);
  Script<bool> run();
  Script<std::optional<Sighting>> seek();
  Script<std::optional<Sighting>> probe(FlashTarget target, double level);
  Script<std::vector<Rung>> rungs_from(Sighting seen);
  Script<bool> play_series(Sighting seen);
  Script<bool> play_tests(FlashTargets targets, double level);

  Settings settings_;
  FlashDesign design_;
  std::vector<FlashLight> lights_;
  std::vector<Rung> ladder_;  // from dim to bright
  int probe_condition_ = 0;
  int search_condition_ = 0;
  int recovery_condition_ = 0;
  int control_condition_ = 0;

  std::optional<ResponseShape> shape_;
  std::shared_ptr<const CurveFact> curve_;
  Outcome outcome_;
  std::optional<Trial> trial_;
  std::optional<Script<bool>> script_;
  std::coroutine_handle<> go_on_;
  const LightRange* last_range_ = nullptr;
  std::map<int, std::int64_t> repeats_;
  double expected_flashes_ = 0;
};

// A design's targets at those angles. Throws InputError, at `key`, for one that the axis cannot
// reach.
FlashTargets targets_at(std::span<const double> degrees, const std::string& axis,
                        const Settings& settings, const Rig& rig, std::string_view key);

}  // namespace photorig
