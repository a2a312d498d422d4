// Units, and the headers that hold them.
#include <cmath>

#include "host/import/heading.h"
#include "host/import/spectrum_unit.h"
#include "tests/support/catch.h"

namespace photorig::test {
namespace {

using Headers = std::initializer_list<const char*>;

constexpr double kAvogadro = 6.02214076e23;

// `size` is in W, or in photons a second, per cm² and nm.
void check_light(Quantity quantity, double size, Headers headers) {
  for (const std::string header : headers) {
    CAPTURE(header);
    const SpectrumUnit unit = spectrum_unit_in(header);
    CHECK(unit.quantity == quantity);
    CHECK(unit.size.value_or(0) == Approx(size).epsilon(1e-12).scale(0));
    CHECK(!unit.log_base);
    if (size == 0) CHECK(!unit.doubt.empty());
  }
}

}  // namespace

TEST_CASE("a unit of light is the same in any case, script or program's spelling") {
  check_light(Quantity::kEnergy, 1e-6,
              {"uW/cm2/nm",
               "Irradiance (µW/cm²/nm)",
               "IRRADIANCE (ΜW/CM²/NM)",
               "E [μW cm⁻² nm⁻¹]",
               "Irradiance[?Watt/cm?]",
               "Irradiance (ÂµW/cmÂ²/nm)",
               "мкВт/см²/нм",
               "μＷ/㎠/㎚",
               "irradiance_uW_cm2_nm",
               "Irradiance..µW.cm..nm.",
               "Irradiance..uW.cm.2.nm.",
               "Irradiance_uWcm2nm",
               "irradianceUWCm2Nm",
               "Irradiance U W Cm2 Nm",
               "microwatts per square centimetre per nanometre",
               "uW/(cm^2*nm)",
               "uW/cm**2/nm",
               "$\\mu$W cm$^{-2}$ nm$^{-1}$",
               "Ee / µW·cm-2·nm-1",
               "µWcm-2nm-1",
               "uW/nm/cm2",
               "Irradiance (uW/cm2/nm).1",
               "Irradiance (uW/cm2/nm) lamp 2",
               "uW/cm2-nm",
               "mW/cm2/µm",
               "10^-6 W/cm2/nm",
               "Irradiance (x1e-2 W/m2/nm)",
               "erg/s/cm2/Å"});
  check_light(Quantity::kEnergy, 1e-4, {"Ee [W/(sqm*nm)]", "W/m2 nm", "W.m.2.nm.1", "J/s/m2/nm"});
  check_light(Quantity::kEnergy, 1e-3, {"IRRADIANCE (MW/CM2/NM)", "m W/cm2/nm"});
  check_light(Quantity::kEnergy, 2e-5, {"W/m2/5nm", "W m-2 per 5 nm", "W/m2/(5 nm)"});
  check_light(Quantity::kEnergy, 1e-13, {"W/m3", "W m-2 m-1"});
}

TEST_CASE("photons count with their area and their power of ten") {
  check_light(Quantity::kQuanta, 1,
              {"photons_per_cm2_s_nm", "quanta s-1 cm-2 nm-1", "ph/s/cm^2/nm",
               "Photon flux (1/(s cm2 nm))", "Flux_photonscm2snm"});
  check_light(Quantity::kQuanta, 1e8,
              {"Flux (photons/µm²/s/nm)", "PHOTONS/UM2/S/NM", "photons/micron^2/sec/nm"});
  check_light(
      Quantity::kQuanta, 1e12,
      {"Flux (10^12 photons/cm2/s/nm)", "Flux (×10¹² photons cm⁻² s⁻¹ nm⁻¹)",
       "1E+12 quanta/cm2/s/nm", "photons/cm2/s/nm x 10^12", "Flux / 10**12 photons/cm2/s/nm"});
  check_light(Quantity::kQuanta, kAvogadro * 1e-10,
              {"µmol/m²/s/nm", "umol photons m-2 s-1 nm-1", "Photons (µE/m2/s/nm)",
               "photon_flux_umol_m2_s_nm"});
}

TEST_CASE("a unit that is not wholly understood, or is no irradiance, gives no absolute value") {
  check_light(
      Quantity::kEnergy, 0,
      {"Radiance (W/sr/m2/nm)", "Le [W/(sr*sqm*nm)]", "W.m.2.sr.1.nm.1", "Power (uW/nm)",
       "W/m2/nm/pixel", "W/ft2/nm", "Irradiance (GW/m2/nm)", "J/m2/nm", "W m2/nm",
       "Irradiance x1000 (W/m2/nm)", "Irradiance (W/m2/nm x 1e-3)", "Irradiance per band (W/m2)",
       "Normalised irradiance (W/m2/nm)", "Irradiance (W/m2/nm)^2", "Irradiance (W/m2/2.5nm)"});
  check_light(Quantity::kQuanta, 0,
              {"photons/s/nm", "photons/cm2/nm", "photons/rod/s/nm", "Flux (1012 photons/cm2/s/nm)",
               "Flux..10.12.photons.cm2.s.nm.", "Flux_1012_photonscm2snm", "10e12 photons/cm2/s/nm",
               "million photons/cm2/s/nm", "M photons/cm2/s/nm", "photons/cm2/s/deg2/nm"});
  check_light(Quantity::kUnknown, 0,
              {"W/m2/Hz", "photons/cm2/s/eV", "W/m2/cm-1", "counts/uW/cm2/nm",
               "-log photons/cm2/s/nm", "ND 2 log units (W/m2/nm)"});
}

TEST_CASE("logarithms are known by their base, wherever the header says so") {
  for (const char* header :
       {"log photons/cm2/s/nm", "Flux (log10 photons/cm2/s/nm)", "LOG10(PHOTONS/CM2/S/NM)",
        "Log flux (photons/cm2/s/nm)", "log_10_photons_cm2_s_nm", "logFlux [photons/cm2/s/nm]",
        "logphotons/cm2/s/nm"}) {
    CAPTURE(header);
    const SpectrumUnit unit = spectrum_unit_in(header);
    CHECK(unit.log_base == 10.0);
    CHECK(unit.size == 1.0);
    CHECK(unit.text == "log photons/s/cm2/nm");
  }
  CHECK(spectrum_unit_in("ln (W/m2/nm)").log_base.value() == Approx(std::exp(1.0)));
  CHECK(std::pow(spectrum_unit_in("Power (dBm)").log_base.value(), 10) == Approx(10));
  CHECK(!spectrum_unit_in("analog logger").log_base);
}

TEST_CASE("a response's unit is found in a name as any program writes it") {
  for (const char* name :
       {"trial1_mV", "U/mV", "Trial 1 [MV]", "Trial..mV..2", "Trial (mV).1", "Trial1 M V",
        "responseMv", "sweep1mV", "Vm, millivolts", "mV_sweep2", "mV", "U (мВ)", "ERG/mV"}) {
    CAPTURE(name);
    CHECK(unit_in_name(name) == "mV");
  }
  CHECK(unit_in_name("ERG (µV)") == "µV");
  CHECK(unit_in_name("ERG (ΜV)") == "µV");
  CHECK(unit_in_name("current_A") == "A");
  CHECK(unit_in_name("Rate (spikes/s)") == "spikes/s");
  for (const char* name :
       {"sweep_A", "V", "V1", "UV", "UV_flash", "Na_free", "Trial (2)", "gain_nA_per_mV", ""}) {
    CAPTURE(name);
    CHECK_THAT(unit_in_name(name), is_blank());
  }
}

TEST_CASE("a time's unit is found in a name as any program writes it") {
  for (const char* name :
       {"t/ms", "time_ms", "Time..ms.", "Time_ms_", "TIME [MSEC]", "timeMs", "Time in milliseconds",
        "ms", "Time (ms) from flash", "time_ms_rel", "Время, мс"}) {
    CAPTURE(name);
    CHECK(Heading(name, Sought::kTime).unit.value().terms[0].symbol == "ms");
  }
}

TEST_CASE("units of one kind convert exactly, and others do not") {
  CHECK(conversion_factor("mV", "µV") == 1000.0);
  CHECK(conversion_factor("ms", "s") == 1e-3);
  CHECK(conversion_factor("min", "Seconds") == 60.0);
  CHECK(conversion_factor("kHz", "1/s") == 1000.0);
  CHECK(!conversion_factor("mV", "nA"));
  CHECK(!conversion_factor("W/sr", "W"));
  CHECK(!conversion_factor("ticks", "s"));
  CHECK(!is_unit("ERG"));
  CHECK(!is_unit("s1"));
  CHECK(!is_unit("mV/"));
  CHECK(!is_unit("mV" + std::string(kMaxHeadingBytes, ' ') + "/ms"));
}

}  // namespace photorig::test
