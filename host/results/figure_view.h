// Other ways to look at a figure's values. The results themselves never change.
#pragma once

#include <optional>

#include "host/results/figure.h"

namespace photorig::display {

// What a figure cannot do is left undone, so one view can serve many figures.
struct FigureView {
  bool less_baseline = false;
  std::optional<Span> baseline;  // in place of the panels' own
  bool linear = false;           // for logarithms, and for logarithmic vertical axes
  bool stimulus = true;
};

bool is_line(const Series& series);
bool is_bound(const Series& series);
// Over `stretch`, less its end. NaN if there is no point there.
double mean_over(const Series& series, Span stretch);

// Whether a line has points in `stretch`, or else in its panel's own baseline.
bool has_baseline(const Figure& figure, std::optional<Span> stretch = {});
bool has_logarithms(const Figure& figure);
bool has_stimulus(const Figure& figure);

// Its `changes` tell what was subtracted.
Figure viewed(Figure figure, const FigureView& view);

}  // namespace photorig::display
