// How a figure is to be saved: its size, ranges and labels.
#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "host/results/figure_view.h"

namespace photorig::display {

// What is not set stays as the figure has it.
struct AxisChoice {
  std::optional<std::string> label;
  std::optional<Span> span;
};

struct Paper {
  static constexpr Span kSizesMm = {20, 1000};
  static constexpr Span kTextSizesPt = {4, 48};

  double width_mm = 170;
  double height_mm = 105;
  double text_pt = 8;
  double dpi = 300;                    // of a PNG
  std::optional<std::string> heading;  // in place of the cell's name and the changes
  bool legend = true;
  bool grid = false;
  bool csv = true;  // beside the picture
  FigureView view;
  AxisChoice x;
  std::vector<AxisChoice> y;  // from the top panel down
};

// The values of a command's options, by their names: "--width-mm".
using PaperOptions = std::map<std::string, std::vector<std::string>>;

// Passes over the options that are not its own. Throws InputError.
Paper paper_from(const PaperOptions& options);
// Throws InputError, which begins with `what`, unless both are numbers and they rise.
Span span_from(const std::string& from, const std::string& to, const std::string& what);

// Both throw InputError for a choice that does not suit the figure.
Figure viewed_on(const Paper& paper, Figure figure);
Figure with_axes_of(const Paper& paper, Figure figure);

}  // namespace photorig::display
