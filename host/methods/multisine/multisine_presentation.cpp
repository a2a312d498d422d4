#include "host/methods/shared/averaging/bode_presentation.h"

namespace photorig::display {

Presentation present_multisine() {
  return periodic_presentation(
      "mean_levels = 0.1\n"
      "modulation = 0.3\n"
      "frequencies_hz = [0.3, 0.7, 1.1, 1.9, 3.1, 4.7]\n"
      "cycles = 5\n");
}

}  // namespace photorig::display
