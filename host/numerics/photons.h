// Between energy and quanta.
#pragma once

namespace photorig {

constexpr double photons_a_joule(double wavelength_nm) {
  constexpr double kJouleNanometresAPhoton = 1.98644586e-16;  // h c
  return wavelength_nm / kJouleNanometresAPhoton;
}

}  // namespace photorig
