#include "host/methods/shared/scanning/scan_presentation.h"

namespace photorig::display {

Presentation present_spectral_scan() {
  return scan_presentation(
      "wavelengths_nm = [320, 340, 360, 380, 400, 420, 440, 460, 480, 500, 520, 540, 560, 580, "
      "600, 620]\n"
      "criteria = [5, 10]\n"
      "repeats = 2\n");
}

}  // namespace photorig::display
