#include "host/methods/shared/averaging/bode_presentation.h"

namespace photorig::display {

Presentation present_sine() {
  return periodic_presentation(
      "mean_levels = 0.1\n"
      "modulation = 0.2\n"
      "frequencies_hz = [0.5, 1, 2, 4, 8]\n");
}

}  // namespace photorig::display
