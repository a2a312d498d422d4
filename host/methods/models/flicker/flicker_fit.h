#pragma once

#include "host/methods/fit.h"
#include "host/methods/models/flicker/flicker_limits.h"

namespace photorig {

FitKind flicker_fit();

// The curve that a sinusoid's condition belongs to, as yet without points.
FlickerCurve flicker_curve(const AnalysisSetup& setup, const Condition& condition);

}  // namespace photorig
