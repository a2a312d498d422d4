// Spectrometers' exports, and the light that they describe.
#include <fmt/format.h>

#include <cmath>

#include "host/import/emission_band.h"
#include "tests/support/catch.h"

namespace photorig::test {
namespace {

Spectrum spectrum_of(const std::string& bytes, const SpectrumChoice& choice = {}) {
  return read_spectrum(ByteSource("f", bytes), choice);
}

template <class Light>
std::string curve(const std::string& header, Light light) {
  std::string text = "wavelength_nm," + header + "\n";
  // The steps widen, as a grating's do.
  // NOLINTNEXTLINE(bugprone-float-loop-counter): any count will do
  for (double nm = 300; nm < 800; nm *= 1.001) text += fmt::format("{},{}\n", nm, light(nm));
  return text;
}

double bell(double nm, double middle_nm, double sd_nm) {
  return std::exp(-std::pow((nm - middle_nm) / sd_nm, 2) / 2);
}

}  // namespace

TEST_CASE("each maker's export gives its processed column and what that measures") {
  using enum Quantity;
  const auto [bytes, quantity, unit] = GENERATE(table<std::string, Quantity, std::string>({
      {"Jaz Absolute Irradiance File\n>>>>>Begin Processed Spectral Data<<<<<\nW\tD\tS\tP\n"
       "400\t7\t90\t1.5\n401\t7\t99\t2.5\n>>>>>End Processed Spectral Data<<<<<\n"
       ">>>>>Begin Calibration Data<<<<<\n[uJoule/count]\n1e-4\n2e-4\n",
       kEnergy, "uW/cm2/nm"},
      {"Fichero De Datos\nEspectr\xF3metros: 12 34\n>>>>> Comienza Data<<<<< "
       "Espectral\n400,0\t1,5\n401,0\t2,5\n",
       kUnknown, ""},
      {"##TITLE= X\n##XUNITS= NANOMETERS\n##YUNITS= Transmission (%)\n##XYPOINTS= (XY..XY)\n"
       "400,0, 1,5\n401,0, 2,5\n##END=\n##XYPOINTS= (XY..XY)\n400,0, 9,0\n",
       kRatio, "%"},
      {"Data measured with spectrometer name: 1U1" + std::string(20, '\0') +
           "\r\nWave ;Dark ;Ref ;Sample ;Transmittance\r\n[nm] ;[counts] ;[counts] ;[counts] "
           ";[%]\r\n"
           "400;1;9;5;1,5\r\n401;1;9;6;2,5\r\n",
       kRatio, "%"},
      {"Wave ;Sample ;Dark ;Absolute Irradiance;Photon Count\n[nm] ;[counts] ;[counts] ;"
       "[\xB5Watt/cm\xB2/nm];[\xB5Mol/s/m\xB2/nm]\n\n400;5;1;1.5;0.05\n401;6;1;2.5;0.08\n",
       kEnergy, "uW/cm2/nm"},
      {"Wave ;Sample ;Dark\n[nm] ;[counts] ;[counts]\n400;1.5;1\n401;2.5;1\n", kCounts, "counts"},
      {"\"FILE:A\"\n\"REM: LED (QNTM)\"\n\"MIN:  400NM  1.5\"\n 400  1.5\n 401  2.5\n", kQuanta,
       "umol/s/m2/nm"},
      {"Model Name\tLI-180\nPFD\t4.0\nIRR\t1.2\n400nm\t1.5\n401nm\t2.5\nCCT\t5000\n", kQuanta,
       "umol/s/m2/nm"},
      {"#Thorlabs FTS\n[SpectrumHeader]\n#XAxisUnit;nm_air\n#YAxisUnit;intensity\n[Data]\n"
       "4.0e+02;1.5\n4.01e+02;2.5\n[EndOfFile]\n",
       kUnknown, ""},
      {"2.5 401\n1.5 400\n", kUnknown, ""},
      {"Wavelength (um),photons_per_cm2_s_nm\n0.4,1.5\n0.401,2.5\n", kQuanta, "photons/s/cm2/nm"},
  }));
  CAPTURE(bytes);
  const Spectrum spectrum = spectrum_of(bytes);
  CHECK(spectrum.wavelengths_nm == std::vector<double>{400, 401});
  CHECK(spectrum.values == std::vector{1.5, 2.5});
  CHECK(spectrum.unit.quantity == quantity);
  CHECK(spectrum.unit.text == unit);
}

TEST_CASE("a microwatt at 500 nm is 2.517e12 photons a second") {
  const auto photons = [](const std::string& header) {
    return spectrum_of("nm," + header + "\n500,1\n501,1\n").photons_per_cm2_s_nm(0);
  };
  CHECK(photons("uW/cm2/nm").value() == Approx(2.517e12).epsilon(1e-4));
  CHECK(photons("Irradiance (W m-2 nm-1)").value() == Approx(2.517e14).epsilon(1e-4));
  CHECK(photons("µmol/m²/s/nm").value() == Approx(6.022e13).epsilon(1e-4));
  CHECK(!photons("energy"));
}

TEST_CASE("a file that is no spectrum is refused with the cause") {
  const auto [bytes, message] = GENERATE(table<std::string, std::string>({
      {"", "empty"},
      {std::string("PK\3\4\0\0\0", 7), "Export the spectrum as text"},
      {"time_ms,v_mV\n100,1\n200,2\n", "no column is called wavelength"},
      {"wavelength,a,b\n400,5,6\n401,7,8\n", "Choose one with --column"},
      {"wavelength,a\n400,5\n401,x\n402,1\n", "f:3: \"x\""},
      {"wavelength,a\n400,5\n-401,2\n", "f:3: -401 nm"},
      {"Model Name\tLI-180\n400nm\t1\n4O1nm\t2\n402nm\t3\n403nm\t3\n", "f:3"},
      {"XAxis mode: Pixels\n>>>>>Begin Spectral Data<<<<<\n400\t1\n401\t2\n", "against pixels"},
      {"#YAxisUnit;dBm\n[Data]\n400;-60\n401;-50\n", "decibels"},
      {"ATF\t1.0\n0\t2\n", "a recording"},
  }));
  CHECK_THROWS_WITH(spectrum_of(bytes), mentions(message));
}

TEST_CASE("an LED's mean wavelength is moved neither by a dark offset nor by a hot pixel") {
  const EmissionBand band = emission_band(spectrum_of(curve("energy", [](double nm) {
    return 0.03 + bell(nm, 470, 10) + (std::abs(nm - 700) < 0.35 ? 1.2 : 0);
  })));
  CHECK(band.mean_nm == Approx(470).margin(0.05));
  CHECK(band.peak_nm == Approx(470).margin(1));
}

TEST_CASE("a white LED has one mean wavelength, whether measured in energy or in quanta") {
  const auto power = [](double nm) { return bell(nm, 450, 10) + 0.5 * bell(nm, 560, 45); };
  const double mean_nm = (450 * 10 + 560 * 22.5) / 32.5;
  const std::string quanta = curve("a", [&](double nm) { return power(nm) * nm; });
  CHECK(emission_band(spectrum_of(curve("energy", power))).mean_nm == Approx(mean_nm).margin(1));
  CHECK(emission_band(spectrum_of(quanta, {.quantity = Quantity::kQuanta})).mean_nm ==
        Approx(mean_nm).margin(1));
  CHECK_THAT(emission_band(spectrum_of(quanta)).warnings.at(0), mentions("energy or quanta"));
}

TEST_CASE("a second band counts, and light that does not is told of") {
  const auto band = [](auto light) { return emission_band(spectrum_of(curve("energy", light))); };
  CHECK(band([](double nm) { return bell(nm, 380, 6) + bell(nm, 520, 12) / 2; }).mean_nm ==
        Approx(450).margin(0.5));
  CHECK_THAT(band([](double nm) { return bell(nm, 380, 4) + bell(nm, 520, 1); }).warnings.at(0),
             mentions("20% of the signal"));
  CHECK_THAT(band([](double nm) { return bell(nm, 305, 10); }).warnings.at(0),
             mentions("beyond an end"));
  CHECK_THROWS_WITH(band([](double nm) { return std::sin(nm * nm); }), mentions("no light"));
}

}  // namespace photorig::test
