#include "host/methods/presentation.h"

namespace photorig::display {

Presentation present_flash_ensemble() {
  return {.example =
              "levels = [0.004, 0.04]\n"
              "sample_rate_hz = 200\n"
              "fit = \"bumps\"\n"};
}

}  // namespace photorig::display
