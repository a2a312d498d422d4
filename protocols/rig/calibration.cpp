#include "protocols/rig/calibration.h"

#include <fmt/format.h>

#include <algorithm>
#include <span>

#include "protocols/rig/curve.h"

namespace photorig {
namespace {

constexpr std::size_t kNumbersALine = 8;

std::string list(std::string_view key, std::span<const double> values, std::size_t a_line) {
  std::string text = fmt::format("{} = [\n", key);
  for (std::size_t i = 0; i < values.size(); i += a_line) {
    text += fmt::format("  {:.5g},\n",
                        fmt::join(values.subspan(i, std::min(a_line, values.size() - i)), ", "));
  }
  return text + "]\n";
}

std::vector<double> rising(const Settings& file, std::string_view key, std::size_t fewest) {
  std::vector<double> values = file.numbers(key);
  if (values.size() < fewest || !rises(values)) {
    file.refuse({key, key.substr(0, key.rfind('.'))},
                fmt::format("{} must rise throughout, with at least {} numbers", key, fewest));
  }
  return values;
}

std::vector<double> counted(const Settings& file, std::string_view key, std::size_t count,
                            std::string_view one_for) {
  std::vector<double> values = file.numbers(key);
  if (values.size() != count) {
    file.refuse({key, key.substr(0, key.rfind('.'))},
                fmt::format("{} needs one number for each of {}", key, one_for));
  }
  return values;
}

void apply_lamp(const Settings& file, SelectorSpec& selector) {
  MeasuredLamp lamp{.wavelengths_nm = rising(file, "lamp.wavelengths_nm", 1)};
  lamp.k =
      counted(file, "lamp.photons_per_cm2_s", lamp.wavelengths_nm.size(), "lamp.wavelengths_nm");
  lamp.photons_per_cm2_s = std::ranges::max(lamp.k);
  for (double& k : lamp.k) k /= lamp.photons_per_cm2_s;
  selector.measured = std::move(lamp);
}

void apply_wedge(const Settings& file, WedgeSpec& wedge) {
  MeasuredWedge measured{rising(file, "wedge.positions", 2),
                         rising(file, "wedge.wavelengths_nm", 1)};
  if (wedge.positions.empty() || measured.positions.front() != wedge.positions.front() ||
      measured.positions.back() != wedge.positions.back()) {
    file.refuse(
        {"wedge.positions"},
        "wedge.positions has other ends than the rig file's wedge.positions. Calibrate again");
  }
  const std::size_t width = measured.positions.size();
  const std::vector<double> all =
      counted(file, "wedge.densities", width * measured.wavelengths_nm.size(),
              "wedge.positions at each of wedge.wavelengths_nm");
  for (std::size_t i = 0; i < all.size(); i += width) {
    const auto row = std::span(all).subspan(i, width);
    if (!falls(row)) file.refuse({"wedge.densities"}, "each row of wedge.densities must fall");
    measured.densities.emplace_back(row.begin(), row.end());
  }
  wedge.measured = std::move(measured);
}

void apply_light(const Settings& file, const std::string& table, LightSpec& light) {
  const std::string photons = table + ".photons_per_cm2_s";
  light.drive = rising(file, table + ".drive", 2);
  counted(file, photons, light.drive.size(), table + ".drive");
  light.output = rising(file, photons, 2);
  light.photons_per_cm2_s = light.output.back();
  for (double& output : light.output) output /= *light.photons_per_cm2_s;
}

// An LED that was renamed or moved would otherwise lose its figures unseen, or get another's.
void apply_led(const Settings& file, const std::string& name, Rig& rig) {
  const std::string table = "leds." + name;
  if (file.integer("version") < 2) file.refuse({table}, "[leds.NAME] needs version = 2");
  const auto led = std::ranges::find(rig.leds, name, &LightSpec::name);
  if (led == rig.leds.end()) {
    file.refuse({table}, fmt::format("the rig file has no [{}]. Calibrate again, or rename or "
                                     "delete that table here",
                                     table));
  }
  if (const std::string key = table + ".channel";
      file.has(key) && file.integer(key) != led->channel) {
    file.refuse({key}, fmt::format("{} was {}, but is {} in the rig file. Calibrate again", key,
                                   file.integer(key), led->channel));
  }
  apply_light(file, table, *led);
}

}  // namespace

const Fields& calibration_fields() {
  static const Fields fields = {
      Field::integer("version", 1, 1e6, "The file's format").required(),
      Field::text("date", "When it was measured").required(),
      Field::text("measured_with", "The meter"),
      Field::numbers("lamp.wavelengths_nm", 100, 2000, "Where the lamp was measured"),
      Field::numbers("lamp.photons_per_cm2_s", 1e-30, 1e30,
                     "Its light at each of them, through the wedge's clear end"),
      Field::numbers("wedge.positions", 0, 60000,
                     "Where the wedge was measured, in steps from home"),
      Field::numbers("wedge.wavelengths_nm", 100, 2000, "The wavelengths at which it was measured"),
      Field::numbers("wedge.densities", -1, 10,
                     "Above the clear end: all positions for each wavelength in turn"),
      Field::numbers("light.drive", 0, 1, "Drives at which the LED was measured"),
      Field::numbers("light.photons_per_cm2_s", 0, 1e30, "Its light at each of them"),
      Field::integer("leds.*.channel", 0, 23, "The board's output, which must be the rig file's"),
      Field::numbers("leds.*.drive", 0, 1, "Drives at which this LED was measured"),
      Field::numbers("leds.*.photons_per_cm2_s", 0, 1e30, "Its light at each of them"),
      Field::number("shutter.delay_ms", 0, 1000, "From the command to half open"),
  };
  return fields;
}

std::string calibration_text(const Calibration& c) {
  const auto is_named = [](const MeasuredLight& light) { return !light.led.empty(); };
  std::string text = fmt::format(
      "# Made by photorig calibrate.\nversion = {}\ndate = {:?}\nmeasured_with = {:?}\n",
      std::ranges::any_of(c.lights, is_named) ? 2 : 1, c.date, c.measured_with);
  if (!c.lamp_wavelengths_nm.empty()) {
    text += "\n[lamp]  # through the wedge's clear end\n" +
            list("wavelengths_nm", c.lamp_wavelengths_nm, kNumbersALine) +
            list("photons_per_cm2_s", c.lamp_photons_per_cm2_s, kNumbersALine);
  }
  if (!c.wedge_wavelengths_nm.empty()) {
    text += "\n[wedge]  # densities above the clear end, a row for each wavelength\n" +
            list("positions", c.wedge_positions, c.wedge_positions.size()) +
            list("wavelengths_nm", c.wedge_wavelengths_nm, kNumbersALine) +
            list("densities", c.wedge_densities, c.wedge_positions.size());
  }
  for (const MeasuredLight& light : c.lights) {
    text += is_named(light) ? fmt::format("\n[leds.{}]\nchannel = {}\n", light.led, light.channel)
                            : "\n[light]\n";
    text += list("drive", light.drive, kNumbersALine) +
            list("photons_per_cm2_s", light.photons_per_cm2_s, kNumbersALine);
  }
  if (c.shutter_delay_ms)
    text += fmt::format("\n[shutter]\ndelay_ms = {:.2f}\n", *c.shutter_delay_ms);
  return text;
}

void apply_calibration(const SourceText& file, Rig& rig) {
  Document document = parse_document(file);
  // The version is looked at first, since a later format may have keys that are unknown here.
  const Settings version(Document(document).extract("version"),
                         std::span(calibration_fields()).first(1));
  if (version.integer("version") > kCalibrationFormatVersion) {
    version.refuse({"version"}, "this version of the format needs a later photorig");
  }
  const Settings settings(std::move(document), calibration_fields());
  if (settings.has_table("lamp")) apply_lamp(settings, rig.selector);
  if (settings.has_table("wedge")) apply_wedge(settings, rig.wedge);
  if (settings.has_table("light") && !rig.leds.empty()) {
    settings.refuse({"light"},
                    "[light] is of a rig with one plain light, but this rig names its "
                    "LEDs. Calibrate again");
  }
  if (settings.has_table("light")) apply_light(settings, "light", rig.light);
  for (const std::string& name : settings.names_in("leds")) apply_led(settings, name, rig);
  if (settings.has("shutter.delay_ms"))
    rig.shutter.delay_s = settings.number("shutter.delay_ms") / 1000;
  rig.calibration_date = settings.text("date");
}

}  // namespace photorig
