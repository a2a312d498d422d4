// The measures of an experiment's averages, as every analysis that averages flashes writes them.
#pragma once

#include <map>

#include "host/methods/analysis.h"
#include "host/methods/shared/measures/measures.h"
#include "host/session/format.h"

namespace photorig {

// Whether its average is a response to one flash or step of light.
bool is_measured(const Condition& condition);

// By the key `measures`, or else by a response in microvolts.
bool is_erg(const AnalysisSetup& setup);

// The moves of markers among a session's events, for AnalysisSetup::known.
CellFacts moved_markers(std::span<const Event> events);
ErgMarkers markers_of(const AnalysisSetup& setup, int condition);

void write_measures(TableWriter& writer, const AnalysisSetup& setup, int condition,
                    AveragedResponse response);

// What an analysis of one electrode would measure, by condition.
std::map<int, AveragedResponse> responses_of(const Analysis& analysis);

}  // namespace photorig
