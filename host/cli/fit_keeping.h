// `photorig fit` with --keep or --drop.
#pragma once

#include "host/cli/command.h"
#include "host/methods/analysed_session.h"
#include "host/session/kept_fits.h"

namespace photorig {

// What --keep would store for these cells. Throws InputError if a cell's fit would rest on several
// experiments, since a kept fit belongs to one.
std::vector<FitChoice> fits_to_keep(const FitChoice& asked, std::span<const std::string> cells,
                                    const SessionSummary& summary);
// Tells the user. Returns the warnings, which have been printed.
std::vector<std::string> keep_and_tell(const Arguments& arguments,
                                       std::span<const FitChoice> choices);
// Of these cells, or of the one experiment that is asked for.
void drop_and_tell(const Arguments& arguments, const FitChoice& asked,
                   std::span<const std::string> cells, AnalysedSession& session);

}  // namespace photorig
