// How the results of compared flashes are shown.
#pragma once

#include "host/methods/presentation.h"

namespace photorig::display {

// The intensity curve, and then the responses to the series and to the tests.
std::vector<Figure> flash_figures(const Measured& measured, std::span<const FitOutcome> fits);
// That of an intensity series, for the others to begin with.
Presentation flash_presentation();

struct AxisWords {
  std::string table;
  std::string column;  // of the angles
  std::string title;
  std::string label;
};

// The sensitivities with their model, and then flash_figures().
std::vector<Figure> axis_figures(const AxisWords& words, const Measured& measured,
                                 std::span<const FitOutcome> fits);
Brief axis_brief(const AxisWords& words, const Measured& measured);
// Its figure, for a fit's record.
FitFigure axis_fit_figure(const AxisWords& words);

}  // namespace photorig::display
