// Results of several cells and sessions, laid over each other in one figure.
#pragma once

#include <span>
#include <string>
#include <vector>

#include "host/results/figure.h"

namespace photorig::display {

struct Layer {
  Figure figure;        // which names its cell
  std::string session;  // as the legend is to name it
  // Such as "exp. 3". It is named only where cell and session do not tell two layers apart.
  std::string result;
  std::vector<std::string> warnings;
  std::string lack;  // why it has no figure, if it has none
};

// Of the first panel; phases and residuals stay as they are. A curve against time loses its
// baseline first, and keeps its sign. One in log units is shifted, so that its peak is at 0.
enum class Normalised { kNo, kLessBaseline, kEachResult, kEachCurve };

struct OverlayChoice {
  Normalised normalised = Normalised::kNo;
  std::string curve;  // of each layer, only the curve of this name; all if it is empty
};

struct Overlay {
  Figure figure;  // without panels if there is nothing to draw
  // What was left out and why, and the layers' own. Whoever shows the figure must show these.
  std::vector<std::string> warnings;
  std::vector<std::string> curves;  // that OverlayChoice::curve can name
  std::size_t layers = 0;           // that are in the figure
};

// The first layer sets the axes, and one whose axes or units differ is left out. Curves that are
// normalised to a peak may differ in their unit. A model takes the colour of its data.
Overlay laid_over(std::span<const Layer> layers, const OverlayChoice& choice = {});

}  // namespace photorig::display
