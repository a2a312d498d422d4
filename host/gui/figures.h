// The figures of a session. Those of an experiment are what its method and its fits describe.
#pragma once

#include <vector>

#include "host/gui/figure.h"
#include "host/gui/session_results.h"

namespace photorig::gui {

// The most telling first.
std::vector<Figure> result_figures(const Results& results, const std::vector<FitOutcome>& fits);
// The shown sweep: under its condition's mean if there is one, and as it was recorded.
std::vector<Figure> sweep_figures(const Results& results);
// Data, model and residuals.
std::vector<Figure> fit_figures(const FitOutcome& fit, const Results& results);

Figure traces_figure(std::string title, std::string time_label, Traces traces);
// With notes, experiments, cells and breaks marked.
Figure recording_figure(const SessionContents& contents, Traces traces);
std::vector<Figure> calibration_figures(const Rig& rig);

}  // namespace photorig::gui
