// What the user is told of a spectrum that lies far from one pigment's template.
#pragma once

#include <optional>
#include <string>

#include "host/methods/models/pigment/pigment_choice.h"

namespace photorig {

// None if the template misses by no more than it misses ordinary cells, or if the chosen model is
// still one pigment and explains the curve. Noise is no misfit.
std::optional<std::string> misfit_warning(const Misfit& of_template, const Misfit& of_chosen,
                                          const PigmentChoice& choice);
// The same with the departures that the choice has found.
std::optional<std::string> misfit_warning(const PigmentChoice& choice);

}  // namespace photorig
