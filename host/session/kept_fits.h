// The fits that a user has chosen to keep with a session. Its events hold the choice alone, and the
// numbers are made anew from the sweeps.
#pragma once

#include <map>
#include <span>
#include <string>
#include <vector>

#include "host/session/amendment.h"
#include "host/session/format.h"

namespace photorig {

struct FitChoice {
  int experiment = 0;
  std::string kind;
  std::string input;                           // empty for the response
  std::map<std::string, std::string> options;  // flags of `photorig fit`, with their values

  // An experiment keeps one fit of a kind for each input.
  bool takes_place_of(const FitChoice& other) const {
    return experiment == other.experiment && kind == other.kind && input == other.input;
  }
  // As in "--template stavenga".
  std::string options_text() const;
  bool operator==(const FitChoice&) const = default;
};

// `fit_kept` or `fit_dropped`, whose text has the words that `photorig fit` would take.
Event fit_event(const FitChoice& choice, bool keep);
// Those that are kept after all these events.
std::vector<FitChoice> kept_fits(std::span<const Event> events);

// Keeps them all with a closed session, or drops them. Throws InputError.
Amended keep_fits(const std::filesystem::path& session, std::span<const FitChoice> choices,
                  bool keep);

}  // namespace photorig
