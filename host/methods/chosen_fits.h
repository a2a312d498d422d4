// Which fits an experiment has: those that its file names, and those that were kept with it.
#pragma once

#include "host/methods/presentation.h"
#include "host/session/kept_fits.h"

namespace photorig {

// The kinds that can use its results. None for a protocol that this release does not know.
std::vector<std::string> fits_suiting(std::string_view protocol);

// With the response's name taken for none. Throws InputError if the fit does not suit the
// experiment, or the rig has no such input.
FitChoice checked_choice(FitChoice choice, std::string_view protocol,
                         std::span<const ChannelScale> channels);

// Those that it is shown with, unasked: its method's running fit, and those that its file names.
std::vector<std::string> usual_fits(const Experiment& experiment);

// The response first, and not the light monitor.
std::vector<display::Input> inputs_of(const Apparatus& apparatus);
// As FitChoice::input has it.
std::string name_in_choice(const display::Input& input);

// Those of the `named` kinds, and then the others among `kept` that are of this experiment and
// input. One that is both has the options that were kept.
std::vector<FitChoice> chosen_fits(int experiment, const std::string& input,
                                   std::span<const std::string> named,
                                   std::span<const FitChoice> kept);

// Its options stand among its labels. A refusal or failure becomes the outcome's error.
display::FitOutcome fit_as_chosen(const FitChoice& choice, const std::filesystem::path& session);

}  // namespace photorig
