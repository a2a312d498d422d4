// A rig file's inputs, LEDs, current, axes and filters.
#include <cmath>
#include <numeric>
#include <random>

#include "protocols/rig/emission.h"
#include "tests/support/catch.h"
#include "tests/support/lab.h"

namespace photorig {
namespace {

const std::string kBoard = "board.port = 'a'\nresponse.gain = 30\n";
const std::string kInput = "[inputs.left]\nchannel = 2\nunit = 'uV'\ngain = 1\n";
const std::string kLed = "[leds.green]\nchannel = 0\nwavelength_nm = 530\nwidth_nm = 30\n";

Rig rig_of(const std::string& text) { return parse_rig({{"rig.toml", kBoard + text}}); }

LightSpec measured(const std::string& table, const std::string& keys) {
  return parse_rig({.rig = {"rig.toml", kBoard + "[leds.a]\nchannel = 0\nspectrum = 'f'\n" + keys},
                    .spectra = {{"a", {"f", table}}}})
      .light;
}

double share_between(const Emission& emission, double from_nm, double to_nm) {
  double sum = 0;
  for (std::size_t i = 0; i < emission.photons.size(); ++i) {
    const double nm = emission.wavelengths_nm[i];
    if (nm >= from_nm && nm <= to_nm) sum += emission.photons[i];
  }
  return sum;
}

double band(double nm, double peak_nm) { return std::exp2(-std::pow((nm - peak_nm) / 10, 2)); }

}  // namespace

TEST_CASE("a rig's LEDs keep the file's order, and its inputs that of their channels") {
  const Rig rig = rig_of(
      "[leds.violet]\nchannel = 3\nwavelength_nm = 405\nmax_level = 0.5\nsafe_level = 0.1\n" +
      kLed + "[inputs.a]\nchannel = 5\nunit = 'pA'\ngain = 0.1\noffset = 7\n" + kInput +
      "[current]\nchannel = 7\nna_per_v = -2\nmax_na = 5\n[axes.angle]\ndriver = 'manual'");
  CHECK(rig.light.name == "violet");
  CHECK(rig.light.safe_level == 0.1);
  CHECK(rig.light.emission.photons.empty());
  const Emission& green = rig.light_named("green").emission;
  CHECK(share_between(green, 0, 2000) == Approx(1));
  // Of a Gaussian, erf(√ln 2) lies within its half height.
  CHECK((share_between(green, 515, 545) + share_between(green, 516, 544)) / 2 ==
        Approx(0.76097).margin(1e-3));
  CHECK(rig.inputs.at(0).name == "left");
  CHECK(rig.inputs.at(1).offset == 7);
  CHECK(rig.axis_named("angle").max_deg == 180);
}

TEST_CASE("a rig whose signals cannot be told apart or scaled is refused by the key") {
  const auto [text, cause] = GENERATE(table<std::string, std::string>({
      {kInput + "[inputs.b]\nchannel = 2\nunit = 'V'\ngain = 1", "inputs.b.channel are both 2"},
      {kLed + "[current]\nchannel = 0", "leds.green.channel and current.channel are both 0"},
      {"[current]\nchannel = 0\nna_per_v = 1\nmax_na = 1", "is the light's"},
      {"[current]\nchannel = 7\nna_per_v = 0.4\nmax_na = 1.1", "the output reaches 1 nA"},
      {"[current]\nchannel = 7\nna_per_v = 0.4", "current.max_na is missing"},
      {"[inputs.a]\nchannel = 1", "inputs.a.channel must be from 2 to 7"},
      {"[inputs.a]\nchannel = 2\nunit = 'mV'", "inputs.a.gain is missing"},
      {"[inputs.a]", "inputs.a.unit is missing"},
      {"[inputs.Monitor]\nunit = 'V'", "photorig itself uses"},
      {"[inputs.'../a']\nunit = 'V'", "rig.toml:"},
      {"[inputs.'left eye']\nunit = 'V'", "beginning with a letter"},
      {kInput + "[inputs.Left]\nunit = 'V'", "only letter case"},
      {kLed + "[light]\nmax_level = 0.5", "[light] does not go with [leds.green]"},
      {kLed + "spectrum = 'f'", "not both"},
      {kLed + "max_level = 0.1\nsafe_level = 0.2", "cannot be above"},
      {kLed + "through_wedge = true", "leds.green.through_wedge needs"},
      {"[leds.a]\nchannel = 0", "give the LED's colour"},
      {"[leds.a]\nwavelength_nm = 400", "leds.a.channel is missing"},
      {"response.unit = 'uV'\nresponse.offset_mv = 1", "Give response.offset"},
      {"[axes.polarizer]\ndriver = 'manual'", "nearest known key is axes.polariser.driver"},
      {"[axes.angle]\ndriver = 'zaber'", "give either axes.angle.port"},
      {"axes.angle = {driver = 'zaber', port = 'z'}\naxes.polariser = {driver = 'zaber', port = "
       "'z'}",
       "name the same stage"},
      {"[wedge]\ndriver = 'manual'\ndensities = [0, 1, 1]", "each once"},
  }));
  CAPTURE(text);
  CHECK_THROWS_WITH(rig_of(text), mentions(cause));
}

TEST_CASE("a spectrum in energy has more photons at its long end") {
  const std::string table = "Wavelength (nm);Signal\n400;1,0\n600;1,0\n800;1,0\n500;1,0\n";
  const auto sloping = "nm,a\n400,1\n600,2\n800,1\n";
  const Emission emission = measured(sloping, "spectrum_quantity = 'energy'").emission;
  CHECK(emission.photons.back() / emission.photons.front() == Approx(2));
  CHECK_THROWS_WITH(measured(sloping, ""), mentions("leds.a.spectrum_quantity"));
  CHECK_THROWS_WITH(measured(table, "spectrum_quantity = 'energy'"), mentions("no light"));
}

TEST_CASE("a spectrometer's floor and noise are no light, and a weak second band is") {
  const double floor = GENERATE(0.0, 0.003, 0.2, -0.01);
  std::mt19937 random(1);
  std::string table = "Wavelength\tphotons\n";
  for (int pixel = 0; pixel < 1500; ++pixel) {
    const double nm = 300 + pixel / 3.0;
    // The correction for its sensitivity blows up the noise at the spectrometer's red end.
    const double noise = (nm > 770 ? 2 : 0.002) * (static_cast<double>(random() % 2001) / 1000 - 1);
    table += std::to_string(nm) + "\t" +
             std::to_string(band(nm, 365) + 0.02 * band(nm, 550) + floor + noise) + "\n";
  }
  const LightSpec led = measured(table, "");
  CHECK(led.wavelength_nm == 365);
  CHECK(std::ranges::min(led.emission.photons) == 0);
  CHECK(share_between(led.emission, 520, 580) == Approx(0.02 / 1.02).epsilon(0.1));
  CHECK(share_between(led.emission, 410, 520) + share_between(led.emission, 580, 800) < 2e-4);
}

TEST_CASE("the spectra of real LEDs peak where their photons do, and lose their floor") {
  const auto path = test::reference_file("lab-data/leds/stlab_full_drive.csv");
  if (!path) return;
  const std::string table = test::read_file(*path);
  const std::string energy = "spectrum_quantity = 'energy'\n";
  int column = 0;
  // The rows with the largest energy × wavelength. In energy two broad ones peak at 540 and 594.
  for (const double peak_nm : {427, 447, 465, 470, 505, 517, 555, 597, 635, 659}) {
    const LightSpec led =
        measured(table, energy + "spectrum_column = 'LED" + std::to_string(column) + "'");
    CAPTURE(column);
    CHECK(led.wavelength_nm == peak_nm);
    if (peak_nm < 470) CHECK(share_between(led.emission, 560, 800) < 1e-3);
    if (peak_nm > 600) CHECK(share_between(led.emission, 300, 520) < 1e-3);
    ++column;
  }
  CHECK_THROWS_WITH(measured(table, energy), mentions("spectrum_column must name a column"));
  // It has no header, and its wavelengths come second.
  const auto other = test::reference_file("lab-data/leds/zebrafish/LED_Blue_415.txt");
  CHECK(measured(test::read_file(other.value()), energy).wavelength_nm == 428);
}

TEST_CASE("an LED's spectrum may be a spectrometer's own export") {
  const std::string marked =
      "SpectraSuite Data File\nNumber of Pixels: 4\n>>>>>Begin Processed Spectral Data<<<<<\n"
      "480,5\t-1,5\n500,0\t900,5\n520,5\t2,0\n540,5\t0,5\n>>>>>End Processed Spectral Data<<<<<\n";
  const std::string labelled = "Model Name\tLI-180\n480nm\t0\n500nm\t9\n520nm\t0\nCCT\t3000\n";
  for (const std::string& text : {marked, labelled}) {
    CHECK(measured(text, "spectrum_quantity = 'quanta'").wavelength_nm == 500);
  }
}

}  // namespace photorig
