#pragma once

#include "host/methods/analysis.h"

namespace photorig {

// The course of a sweep that has the waveform, on the light or on the current. Null if none has.
const Course* waveform_course(const Sweep& sweep);

std::unique_ptr<Analysis> make_waveform_analysis(AnalysisSetup setup);

}  // namespace photorig
