// Files past the limits of docs/limits.md.
#include "tests/limits/capped.h"

namespace photorig::test {
namespace {

namespace fs = std::filesystem;

const std::string kPulse = "protocol = \"pulse\"\nwidth_ms = 1\n";
const std::string kSine = "protocol = \"sine\"\nmodulation = 0.1\n";

std::string list(const std::string& key, const std::string& number, std::size_t count) {
  return key + " = [" + repeated(number + ",", count) + "]\n";
}

Words run(const std::string& experiment, const std::string& rig = "sim:bee-blue") {
  return {"run", experiment, "--rig", rig, "--out", "s.prig"};
}

using Cases = std::vector<std::pair<std::string, std::string>>;

}  // namespace

TEST_CASE("a settings file that is too large or too deep is refused, as experiment or as rig") {
  const Lab lab;
  const Cases cases = {
      {repeated("# a remark\n", 100'000), "at most 1 MiB"},
      {repeated("a.", 400'000) + "a = 1", "f.toml:1: keys and lists may be"},
      {"\n[" + repeated("'='.", 200'000) + "a]", "f.toml:2: keys and lists may be"},
      {"a = " + repeated("[\n", 400'000), "f.toml:17: keys and lists may be"},
      {"a = " + repeated("{a=", 300'000), "nested at most 16 deep"},
      {numbered("k", ".a=1\n", 80'000), "f.toml:1001: a settings file may have"},
      {"[" + repeated("a", 900'000) + "]\n" + numbered("k", "=1\n", 900),
       "a key may have at most 200 bytes"}};
  for (const auto& [text, cause] : cases) {
    CHECK_THAT(refusal(lab, run(lab.write("f.toml", text))), mentions(cause));
    CHECK_THAT(refusal(lab, run(example("pulse.toml"), "f.toml")), mentions(cause));
  }
  CHECK(!fs::exists(lab.path("s.prig")));
}

TEST_CASE("a rig with too many signals, or too large a spectrum, is refused") {
  const Lab lab;
  lab.write("large.csv", repeated("400,1\n", 800'000));
  lab.write("wide.csv", "nm,photons\n400,0\n500,1\n1e9,0\n");
  const std::string led = "[leds.a]\nspectrum_quantity = 'quanta'\nspectrum = ";
  const Cases cases = {{numbered("inputs.a", ".unit='V'\n", 7), "at most 6 tables [inputs.NAME]"},
                       {numbered("leds.a", ".wavelength_nm=400\n", 25), "at most 24 tables"},
                       {numbered("leds.a", ".wavelength_nm=400\n", 900), "at most 24 tables"},
                       {"[inputs." + repeated("a", 25) + "]\nunit='V'", "Use up to 24 letters"},
                       {"[current]\nna_per_v=1\nmax_na=3", "the output reaches 2.5 nA"},
                       {led + "'large.csv'", "at most 4 MiB"},
                       {led + "'wide.csv'", "no column of wavelengths"},
                       {led + "'/dev/zero'", "leds.a.spectrum: /dev/zero"}};
  for (const auto& [text, cause] : cases) {
    const std::string rig = lab.write("f.toml", "simulation.bench = 'led-array'\n" + text);
    CHECK_THAT(refusal(lab, run(example("pulse.toml"), rig)), mentions(cause));
  }
  CHECK(!fs::exists(lab.path("s.prig")));
}

TEST_CASE("an experiment that asks for too much is refused before a session is made") {
  const Lab lab;
  const Cases cases = {
      {kPulse + "amplitudes = 1\nsweep_ms = 4000001", "a sweep may have 20000000 samples"},
      {kPulse + "amplitudes = 1\nsweep_ms = 9\nrepeats = 1000001", "repeats must be from 1 to"},
      {kPulse + "amplitudes = 1.01\nsweep_ms = 9", "amplitudes must be from -1 to 1"},
      {kPulse + "amplitudes = 0.6\nmean_levels = 0.5\nsweep_ms = 9", "levels run from 0 to 1"},
      {kPulse + "amplitudes = 1\nsweep_ms = 9\nsample_rate_hz = 1e9", "must be from 20 to 50000"},
      {kPulse + "sweep_ms = 9\n" + list("amplitudes", "1", 400'000), "at most 10000 numbers"},
      {kPulse + "sweep_ms = 9\n" + list("amplitudes", "0.1", 10'000) +
           list("mean_levels", "0.1", 10'000),
       "amplitudes and mean_levels ask for 100000000 points"},
      {kPulse + "sweep_ms = 1e6\n" + list("amplitudes", "1", 11), "at most 50000000"},
      {kSine + "mean_levels = 0.1\nfrequencies_hz = 501", "must be from 0.004 to 500"},
      {kSine + "mean_levels = 0.1\nfrequencies_hz = 0.0039", "must be from 0.004 to 500"},
      {kSine + "mean_levels = 0.1\nfrequencies_hz = 1\ncycles = 1e18", "cycles must be from 1 to"},
      {kSine + list("mean_levels", "0.1", 7) + list("frequencies_hz", "1", 143), "at most 1000"},
      {kSine + "mean_levels = 0.1\n" + list("frequencies_hz", "0.004", 41), "at most 50000000"},
      {"protocol = \"multisine\"\nmodulation = 0.1\nfrequencies_hz = 0.025\n" +
           list("mean_levels", "0.1", 251),
       "at most 50000000"},
      {"protocol = \"flash-ensemble\"\n" + list("levels", "0.1", 1001), "at most 1000"},
      {"protocol = \"flash-ensemble\"\nsweep_ms = 1e6\ninterval_s = 1000\n" +
           list("levels", "0.1", 10),
       "at most 50000000"},
      {"protocol = \"find-peak\"\ncriteria = 5\n" + list("wavelengths_nm", "400", 1001),
       "at most 1000"},
      {"protocol = \"spectral-scan\"\nwavelengths_nm = 400\n" + list("criteria", "5", 101),
       "criteria may hold at most 100"}};
  for (const auto& [text, cause] : cases) {
    CHECK_THAT(refusal(lab, run(lab.write("e.toml", text))), mentions(cause));
    REQUIRE(!fs::exists(lab.path("s.prig")));
  }
}

}  // namespace photorig::test
