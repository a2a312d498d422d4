#pragma once

#include "host/methods/analysis.h"

namespace photorig {

std::unique_ptr<Analysis> make_waveform_analysis(AnalysisSetup setup);

}  // namespace photorig
