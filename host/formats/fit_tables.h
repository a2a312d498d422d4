// The fits of an export: those that the experiments name, and those that were kept.
#pragma once

#include "host/formats/contents.h"
#include "host/session/kept_fits.h"

namespace photorig {

// Both return warnings. A fit that cannot be made is a warning, in its table too.
std::vector<std::string> write_response_fits(ExportWriter& writer, AnalysedSession& session,
                                             const AnalysisSetup& setup,
                                             std::span<const FitChoice> kept);
// After this the session's analyses may be of one input alone, so it comes last.
std::vector<std::string> write_further_fits(ExportWriter& writer, AnalysedSession& session,
                                            std::span<const FitChoice> kept);

}  // namespace photorig
