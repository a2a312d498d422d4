// The absorbance of a visual pigment, with its alpha and beta bands.
#pragma once

namespace photorig {

// Near 1 at the peak, but not normalised.
using PigmentTemplate = double (*)(double lambda_max_nm, double wavelength_nm);

// Govardovskii, Fyhrquist, Reuter, Kuzmin and Donner 2000, for the chromophores A1 and A2.
double govardovskii_template(double lambda_max_nm, double wavelength_nm);
double govardovskii_a2_template(double lambda_max_nm, double wavelength_nm);
// Stavenga, Smits and Hoenders 1993, for A1.
double stavenga_template(double lambda_max_nm, double wavelength_nm);

// Peaks are sought between these.
inline constexpr double kShortestPeakNm = 300;
inline constexpr double kLongestPeakNm = 700;

}  // namespace photorig
