#include "host/methods/models/pigment/pigment_template.h"

#include <cmath>

namespace photorig {
namespace {

double bell(double offset, double width) { return std::exp(-(offset / width) * (offset / width)); }

double stavenga_band(double ratio, double a0, double a1) {
  const double x = std::log10(ratio);
  return std::exp(-a0 * x * x * (1 + a1 * x * (1 + 0.375 * a1 * x)));
}

}  // namespace

double govardovskii_template(double lambda_max_nm, double wavelength_nm) {
  const double ratio = lambda_max_nm / wavelength_nm;
  const double edge = 0.8795 + 0.0459 * bell(lambda_max_nm - 300, std::sqrt(11940.0));
  const double long_limb = std::exp(69.7 * (edge - ratio)) + std::exp(28 * (0.922 - ratio));
  const double short_limb = std::exp(14.9 * (ratio - 1.104));
  return 1 / (long_limb + short_limb + 0.674) +
         0.26 * bell(wavelength_nm - 189 - 0.315 * lambda_max_nm, 0.195 * lambda_max_nm - 40.5);
}

double govardovskii_a2_template(double lambda_max_nm, double wavelength_nm) {
  const double ratio = lambda_max_nm / wavelength_nm;
  const double edge = 0.875 + 0.0268 * std::exp((lambda_max_nm - 665) / 40.7);
  const double fall = 62.7 + 1.834 * std::exp((lambda_max_nm - 625) / 54.2);
  const double long_limb = std::exp(fall * (edge - ratio)) + std::exp(20.85 * (0.9101 - ratio));
  const double short_limb = std::exp(10.37 * (ratio - 1.1123));
  return 1 / (long_limb + short_limb + 0.5343) +
         0.37 * bell(wavelength_nm - 216.7 - 0.287 * lambda_max_nm,
                     317 + lambda_max_nm * (0.00124 * lambda_max_nm - 1.149));
}

double stavenga_template(double lambda_max_nm, double wavelength_nm) {
  return stavenga_band(wavelength_nm / lambda_max_nm, 380, 6.09) +
         0.29 * stavenga_band(wavelength_nm / 340, 247, 3.59);
}

}  // namespace photorig
