#include "host/methods/presentation.h"

namespace photorig::display {

FitPresentation present_pigment_fit() {
  // The spectrum itself shows the model.
  const FitFigure residuals{
      "residuals", {"wavelength_nm", "Wavelength (nm)"}, {{"residual", "Residual (log units)"}}};
  return {{residuals}, {.table = FitLayout::Holds::kSpectrum}, {"lambda_max_nm"}};
}

}  // namespace photorig::display
