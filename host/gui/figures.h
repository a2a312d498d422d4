// The figures of a session. They follow from which tables have rows, not from the experiment's
// kind.
#pragma once

#include <vector>

#include "host/gui/figure.h"
#include "host/gui/fit_outcome.h"
#include "host/gui/session_results.h"

namespace photorig::gui {

// The fits that the experiment names, and the pigment of a spectrum.
std::vector<std::string> usual_fits(const Results& results);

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

// Two columns of a table, in the order of `x`.
Series series_of(const Table& table, const std::string& x, const std::string& y, Series look,
                 const std::string& error = "");

}  // namespace photorig::gui
