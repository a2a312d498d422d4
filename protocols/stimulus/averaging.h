// What the experiments that average sweeps have in common.
#pragma once

#include <deque>
#include <set>

#include "protocols/stimulus/plan.h"

namespace photorig {

// `fields`, and the keys adapt_s, precision, spike_threshold and artefact_sweeps.
inline Fields with_averaging_fields(Fields fields) {
  fields.insert(
      fields.end(),
      {Field::number("adapt_s", 0, 36000, "At each mean level before its sweeps").otherwise(3),
       Field::number("precision", 1e-6, 1,
                     "A condition ends early at this relative standard error"),
       Field::number("spike_threshold", 1e-6, 1e6, "A sweep with a spike this large is left out"),
       Field::integer("artefact_sweeps", 0, 1e6,
                      "Of each stimulus behind the shut shutter, to subtract")
           .otherwise(0)});
  return fields;
}

// The key artefact_sweeps. Throws InputError if it asks for blanks that the rig cannot give.
inline std::int64_t blank_sweeps(const Settings& settings, const Apparatus& apparatus) {
  const std::int64_t sweeps = settings.integer("artefact_sweeps");
  if (sweeps > 0 &&
      (!apparatus.rig.light.through_shutter || !apparatus.rig.shutter.device.present())) {
    settings.refuse({"artefact_sweeps"},
                    "artefact_sweeps needs a rig whose shutter can keep the LED from the cell: "
                    "light.through_shutter");
  }
  return sweeps;
}

inline void shut_shutter(Epoch& epoch) {
  epoch.flags &= static_cast<std::uint16_t>(~Epoch::kShutterOpen);
}

// The trial with the shutter shut, as a new condition: the same current, and no light.
inline Trial blank_of(Trial trial, std::vector<Condition>& conditions) {
  const auto lit = static_cast<std::size_t>(trial.condition - 1);
  conditions.push_back(conditions[lit]);
  conditions.back().quantities.emplace_back("blank_of", trial.condition);
  trial.condition = static_cast<int>(conditions.size());
  conditions[lit].quantities.emplace_back("blank_condition", trial.condition);
  trial.background = -trial.background;
  for (Epochs* epochs : {&trial.adaptation, &trial.lead_in, &trial.sweep}) {
    for (Epoch& epoch : *epochs) shut_shutter(epoch);
  }
  return trial;
}

// Which conditions have reached their precision. Outcomes come back in the order of the trials, a
// few trials late.
class EarlyStop {
 public:
  void gave(const Trial& trial) { awaited_.push_back(trial.condition); }
  void feed(const Outcome& outcome) {
    if (outcome.precise_enough) precise_.insert(awaited_.front());
    awaited_.pop_front();
  }
  bool reached(int condition) const { return precise_.contains(condition); }

 private:
  std::deque<int> awaited_;
  std::set<int> precise_;
};

}  // namespace photorig
