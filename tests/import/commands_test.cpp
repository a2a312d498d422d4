// average, spectrum, calibrate and fit on files from elsewhere, as a user runs them.
#include <fmt/format.h>

#include <cmath>
#include <nlohmann/json.hpp>

#include "tests/import/abf_writer.h"
#include "tests/support/catch.h"
#include "tests/support/lab.h"

namespace photorig::test {
namespace {

using Json = nlohmann::json;

// Some outputs have a million rows, of which a few are looked at.
struct Lines {
  explicit Lines(std::string whole) : text(std::move(whole)) {
    for (std::size_t at = 0; (at = text.find('\n', at)) != text.npos;) ends.push_back(++at);
  }
  CsvRow row(std::size_t i) const {
    return parse_csv(text.substr(0, ends.at(0)) + text.substr(ends.at(i), ends.at(i + 1) - ends[i]))
        .at(0);
  }
  double mean(std::size_t i) const {
    return std::strtod(&text[text.find(',', ends[i]) + 1], nullptr);
  }
  std::size_t rows() const { return ends.size() - 1; }

  std::string text;
  std::vector<std::size_t> ends;
};

void check_channel(const Lines& average, const Json& file, const Json& channel) {
  const Json& expected = channel.contains("neo") ? channel["neo"] : channel["numpy_loadtxt"];
  const Json& lengths = file["samples_per_sweep"];
  const std::size_t shortest = *std::min_element(lengths.begin(), lengths.end());
  REQUIRE(average.rows() == shortest);
  const double low = expected["mean_min"];
  const double high = expected["mean_max"];
  // The other readers keep gains as 32-bit floats.
  const double slack = 2e-7 * std::max(std::abs(low), std::abs(high));
  for (std::size_t i = 0; i < file["indices"].size(); ++i) {
    const std::size_t index = file["indices"][i];
    const CsvRow row = average.row(index);
    CHECK(row.number("time_s") ==
          Approx(static_cast<double>(index) / file["rate_hz"].get<double>()).epsilon(1e-9));
    CHECK(std::abs(row.number("mean") - expected["mean_at"][i].get<double>()) <= slack);
    CHECK(row.number("n") == file["sweeps"].get<double>());
    CHECK(row.text("unit") == channel["unit"].get<std::string>());
    CHECK(row.text("sd").empty() == (file["sweeps"] == 1));
    if (file["sweeps"] > 1)
      CHECK(std::abs(row.number("sd") - expected["sd_at"][i].get<double>()) <= slack);
  }
  double least = HUGE_VAL;
  double most = -HUGE_VAL;
  for (std::size_t i = 0; i < average.rows(); ++i) {
    const double mean = average.mean(i);
    least = std::min(least, mean);
    most = std::max(most, mean);
  }
  CHECK(std::abs(least - low) <= slack);
  CHECK(std::abs(most - high) <= slack);
}

}  // namespace

TEST_CASE("every channel of the public Axon files averages as other readers have it") {
  const std::optional<std::string> path = reference_file("data/expected.json");
  if (!path) return;
  const Json files = Json::parse(read_file(*path))["files"];
  REQUIRE(files.size() >= 11);
  const Lab lab;
  for (const auto& [name, file] : files.items()) {
    for (std::size_t channel = 0; channel < file["channels"].size(); ++channel) {
      CAPTURE(name, channel);
      Ended ended = lab.photorig(
          {"average", *reference_file("data/" + name), "--channel", std::to_string(channel)});
      REQUIRE(ended.status == 0);
      const bool warns =
          file.value("mode", "") == "gap-free" || file["samples_per_sweep"].is_array();
      CHECK(ended.err.empty() == !warns);
      check_channel(Lines(std::move(ended.out)), file, file["channels"][channel]);
    }
  }
}

TEST_CASE("a public ERG is cut at its flash of 20 samples") {
  const std::optional<std::string> path = reference_file("data/light/erg_flash_to_filter.abf");
  if (!path) return;
  const Csv rows =
      parse_csv(Lab()
                    .photorig({"average", *path, "--channel", "IN 7", "--trigger-channel", "IN 7",
                               "--before-ms", "1", "--sweep-ms", "5", "--baseline-ms", "-1:0"})
                    .out);
  REQUIRE(rows.size() == 100);
  CHECK(rows[20].number("time_s") == 0);
  for (std::size_t i = 0; i < rows.size(); ++i)
    CHECK((rows[i].number("mean") > 2.5) == (i >= 20 && i < 40));
}

TEST_CASE("the public spectra are read whole, and a power meter's log is not one") {
  if (!reference_file("data/spectra")) return;
  const auto spectrum = [](const std::string& name) {
    return Lab().photorig({"spectrum", *reference_file("data/spectra/" + name)});
  };
  const auto [name, rows, last_nm, last_value, quantity] =
      GENERATE(table<std::string, std::size_t, double, double, std::string>({
          {"OO_comma.txt", 2048, 884.34, 25.222, "ratio"},
          {"avantes-avaspec-e-irrad.csv", 1604, 1100.222, 4.135461382, "energy"},
          {"euler_LED_UV_385.txt", 400, 699, 0.023599083, "unknown"},
          {"euler_LEDs_LCr_20191108_0_UV.csv", 2048, 1023.0710755, -57.6708, "counts"},
          {"licor-li180-irrad.txt", 401, 780, 82.042412, "energy"},
          {"oo-spectrum.OVIrrad", 2048, 862.714, 0.12903, "energy"},
          {"rieke_blue_led_spectrum.txt", 3648, 741.69495, 2.32e-4, "unknown"},
      }));
  CAPTURE(name);
  const Csv read = parse_csv(spectrum(name).out);
  REQUIRE(read.size() == rows);
  CHECK(read.back().number("wavelength_nm") == Approx(last_nm));
  CHECK(read.back().number("value") == Approx(last_value));
  CHECK(read.back().text("quantity") == quantity);
  if (!name.starts_with("licor")) return;
  // The instrument's own total is 171.18 umol a square metre and second.
  double photons = 0;
  for (const CsvRow& row : read) photons += row.number("photons_per_cm2_s_nm");
  CHECK(photons == Approx(171.178e-6 * 6.02214e23 / 1e4).epsilon(0.005));
  const Ended log = spectrum("euler_thorlabs_PM100D_Blue.csv");
  CHECK(log.status == 2);
  CHECK_THAT(log.err, mentions("power against time"));
}

TEST_CASE("an LED's spectrum decides how many photons its watts are") {
  const Lab lab;
  std::string spectrum = "nm,energy\n";
  for (int nm = 400; nm <= 800; ++nm)
    spectrum += fmt::format("{},{}\n", nm, nm < 500 || nm > 700 ? 0 : 1);
  const auto calibrate = [&](const std::string& text) {
    // Dark and lit for the lamp and the wedge, then for the LED.
    return lab.photorig(
        {"calibrate", "--rig", lab.write("rig.toml", "[simulation]\npreset = \"bee-blue\"\n"),
         "--out", "c.toml", "--speed", "max", "--wavelengths", "520", "--positions", "2",
         "--drives", "1", "--led-spectrum", lab.write("белый LED.csv", text)},
        "0\n1 uW\n1 nW\n0\n1 uW\n");
  };
  const Ended filter = calibrate("nm,transmittance\n400,1\n500,2\n");
  CHECK(filter.status == 2);
  CHECK_THAT(filter.err, mentions("not that of a light"));
  const Ended ended = calibrate(spectrum);
  REQUIRE(ended.status == 0);
  CHECK_THAT(ended.err, mentions("600 nm, LED at drive 1"));
  // A microwatt at 600 nm.
  CHECK_THAT(ended.err, mentions("LED: 3.02e+12 photons"));
  CHECK_THAT(read_file(lab.path("c.toml")), mentions("the LED at 600 nm"));
}

TEST_CASE("a step response in an ABF file goes on to a fit, directly or as a table") {
  const Lab lab;
  const std::string file = lab.write(
      "細胞 1.abf", AbfWriter({.floats = true,
                               .interval_us = 1000,
                               .inputs = {{.unit = "uV"}},
                               .sweep_lengths = {5100, 5100}})
                        .file([](int, int sweep, int i) {
                          return 500 * sweep +
                                 (i > 100 ? 9000 * std::pow((i - 100) / 1000.0, -0.3) : 0);
                        }));
  const Ended fit = lab.photorig({"fit", "power-law", file, "--before-ms", "100", "--json"});
  REQUIRE(fit.status == 0);
  CHECK(Json::parse(fit.out)["k"].get<double>() == Approx(0.3).margin(0.005));

  const Ended table =
      lab.photorig({"average", file, "--each-sweep", "--select", "2", "--before-ms", "100"});
  CHECK(table.out.starts_with("time_s,sweep2_uV\n-0.1,500\n"));
  const Ended direct = lab.photorig({"average", file, "--select", "2", "--before-ms", "100"});
  CHECK((lab.photorig({"average", lab.write("t.csv", table.out)}).out == direct.out));
  CHECK(lab.photorig({"average", file, "--list"}).out ==
        "channel,name,unit,sweeps,samples,rate_hz,format\n0,IN 0,uV,2,5100,1000,ABF2\n");
}

TEST_CASE("a fit gives the same for a table without a header, or with other units") {
  const Lab lab;
  std::string rows;
  // NOLINTNEXTLINE(bugprone-float-loop-counter): any count will do
  for (double intensity = 0.01; intensity < 500; intensity *= 3) {
    rows += fmt::format("{},{}\n", intensity, 40 * intensity / (intensity + 1.5));
  }
  const std::string header = GENERATE("", "Intensity,Response (\xB5V)\n");
  const Ended fit = lab.photorig({"fit", "intensity", lab.write("t.csv", header + rows), "--json"});
  REQUIRE(fit.status == 0);
  CHECK(Json::parse(fit.out)["v_max"].get<double>() == Approx(40).epsilon(1e-4));
  CHECK((fit.err.find("has no header") != std::string::npos) == header.empty());
}

TEST_CASE("a table with a trigger column is cut at it, from a pipe too") {
  const Ended ended = Lab().photorig({"average", "/dev/stdin", "--trigger-channel", "ttl"},
                                     "time_s,v_mV,ttl\n0,9,0\n1,1,5\n2,2,0\n3,3,5\n4,6,0\n");
  CHECK(ended.out == "time_s,mean,sd,sem,n,unit\n0,2,1.414213562,1,2,mV\n1,4,2.828427125,2,2,mV\n");
}

TEST_CASE("a bad option for a recording is refused by name, and prints no table") {
  const auto [options, message] = GENERATE(table<Words, std::string>({
      {{"--channel", "1"}, "no channel 1"},
      {{"--select", "0"}, "--select takes"},
      {{"--skip", "1"}, "leave no sweep"},
      {{"--baseline-ms", "5"}, "FROM:TO"},
      {{"--period-ms", "0"}, "shorter than two samples"},
      {{"--period-ms", "1e9"}, "shorter than one period"},
      {{"--trigger-level", "1"}, "needs --trigger-channel"},
  }));
  const Lab lab;
  Words arguments = {"average", lab.write("t.csv", "time_s,a\n0,1\n1,2\n")};
  arguments.insert(arguments.end(), options.begin(), options.end());
  const Ended ended = lab.photorig(arguments);
  CHECK(ended.status == 2);
  CHECK(ended.out.empty());
  CHECK_THAT(ended.err, mentions(message));
}

}  // namespace photorig::test
