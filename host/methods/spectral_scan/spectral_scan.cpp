// Menzel's method: the light that gives a constant response, at each wavelength of a list.
#include "host/methods/models/models.h"
#include "host/methods/shared/scanning/scan_analysis.h"
#include "host/methods/shared/scanning/scan_plan.h"

namespace photorig {

namespace display {
Presentation present_spectral_scan();
}

Method spectral_scan_method() {
  return {"spectral-scan",
          "Measures spectral sensitivity by the light that gives a constant response",
          constant_response_fields(listed_itinerary_fields()),
          check_constant_response,
          [](const Settings& settings, const Apparatus& apparatus) {
            return constant_response_plan(settings, apparatus, listed_itinerary(settings));
          },
          make_scan_analysis,
          could_play_scan,
          {pigment_fit},
          display::present_spectral_scan,
          scan_lacks};
}

}  // namespace photorig
