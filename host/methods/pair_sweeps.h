// An experiment's sweeps as one electrode saw them, for a fit that reads their samples itself.
#pragma once

#include "host/methods/analysed_session.h"

namespace photorig {

// `pair` is the experiment's setup for that electrode, as a fit gets it from the session.
void for_each_pair(AnalysedSession& session, const AnalysisSetup& pair,
                   const std::function<void(const Sweep&)>& visit);

}  // namespace photorig
