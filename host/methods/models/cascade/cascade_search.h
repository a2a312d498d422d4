// The search over a cascade's stages, feedback stage and extras, with a least-squares fit of each.
#pragma once

#include <cstdint>

#include "host/methods/models/cascade/cascade_data.h"

namespace photorig {

enum CascadeParameter : std::uint8_t {
  kLogTau,
  kLogFeedback,
  kLogSensitivity,
  kDelay,
  kSag,
  kRecovery,
  kLoss
};

struct CascadeExtras {
  bool delay = false;
  bool lead = false;

  bool operator==(const CascadeExtras&) const = default;
};

enum class Extra : std::uint8_t { kAuto, kFit, kNone };

// What the user has fixed.
struct CascadeChoices {
  std::optional<int> stages;
  std::optional<int> feedback_stage;
  Extra delay = Extra::kAuto;
  Extra lead = Extra::kAuto;

  // How many of those extras have to earn their place.
  int optional_extras(CascadeExtras extras) const;
};

struct CascadeCandidate {
  CascadeModel model;     // at the experiment's start
  double loss_per_s = 0;  // of ln sensitivity
  CascadeExtras extras;
  std::vector<CascadeParameter> free;
  LeastSquares fit;
  // Not with a delay or a sag below 0, unless the user has asked for that extra.
  bool possible = true;

  std::pair<int, int> structure() const { return {model.stages, model.feedback_stage}; }
  // The free ones, as the search sees them.
  std::vector<double> parameters(const CascadeData& data) const;
  void set_parameters(const CascadeData& data, std::span<const double> values);
  Assessment assess(const CascadeData& data) const;
  // Without a name, and in the model's own units. What is not free has the error 0.
  Estimate estimate(const CascadeData& data, const Assessment& assessment,
                    CascadeParameter parameter) const;
};

// Both throw InputError if no cascade can be fitted.

// The best of all structures, without extras.
CascadeCandidate first_cascade(const CascadeData& data, CascadeChoices choices);
// Goes out from `start`. The chosen one is first, and the others follow by their squares. The
// `last` search also fits its neighbours with the same extras, to show them.
std::vector<CascadeCandidate> search_cascades(const CascadeData& data,
                                              const CascadeChoices& choices,
                                              const CascadeCandidate& start, bool last);

}  // namespace photorig
