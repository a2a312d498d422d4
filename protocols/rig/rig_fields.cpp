// The keys of a rig file.
#include "protocols/rig/device_checks.h"
#include "protocols/rig/signals.h"

namespace photorig {
namespace {

void add_port(Fields& fields, const std::string& role) {
  fields.insert(
      fields.end(),
      {Field::text(role + ".port", "The device's path, such as /dev/ttyUSB0"),
       Field::text(role + ".usb_id", "Finds the port by USB identity, as \"vendor:product\""),
       Field::text(role + ".usb_serial", "Finds the port by USB serial number"),
       Field::integer(role + ".baud", 300, 4e6,
                      "The line's speed, if not the device's usual one")});
}

// `drivers` are those that need no instrument, with the usual one first.
void add_device(Fields& fields, const std::string& role, std::vector<std::string> drivers) {
  const std::string usual = drivers.front();
  for (std::string& driver : instrument_drivers(role)) drivers.push_back(std::move(driver));
  fields.push_back(
      Field::choice(role + ".driver", std::move(drivers), "The kind of device").otherwise(usual));
  add_port(fields, role);
  fields.insert(
      fields.end(),
      {Field::integer(role + ".address", 0, 99, "The unit's address on a daisy chain"),
       Field::integer(role + ".speed", 0, 7, "A wheel's speed setting"),
       Field::text(role + ".channel", "Which wheel, shutter, axis or LED of the unit, as a letter"),
       Field::text(role + ".stand_in_port", "Set by the simulator")});
}

std::vector<std::string> units() { return {"V", "mV", "uV", "nA", "pA"}; }

void add_source(Fields& fields, const std::string& table) {
  fields.insert(
      fields.end(),
      {Field::flag(table + ".through_wedge", false, "Whether the LED shines through the wedge"),
       Field::flag(table + ".through_shutter", false, "Whether it shines through the shutter"),
       Field::numbers(table + ".drive", 0, 1, "Drives at which the light was measured"),
       Field::numbers(table + ".output", 0, 1e30, "The light at each of them, in any linear unit"),
       Field::number(table + ".max_level", 1e-3, 1, "The firmware plays no level above this")
           .otherwise(1)});
}

void add_signals(Fields& fields) {
  fields.insert(
      fields.end(),
      {Field::integer("inputs.*.channel", 2, 7, "The board's input. Required"),
       Field::choice("inputs.*.unit", units(), "What the input is measured in. Required"),
       Field::number("inputs.*.gain", 1e-6, 1e9, "Millivolts at the converter per unit. Required"),
       Field::number("inputs.*.offset", -1e7, 1e7, "The value in the middle of the range")
           .otherwise(0),
       Field::numbers("inputs.*.clips_at", -1e7, 1e7,
                      "The lowest and highest value that its amplifier passes"),

       Field::integer("leds.*.channel", 0, 23, "The board's output. Required"),
       Field::number("leds.*.wavelength_nm", 200, 1100, "The LED's peak"),
       Field::number("leds.*.width_nm", 1, 300, "Its full width at half height, in photons"),
       Field::text("leds.*.spectrum", "A measured spectrum, relative to the rig file"),
       Field::text("leds.*.spectrum_column", "Its column's header, or number from 1"),
       Field::choice("leds.*.spectrum_quantity", {"energy", "quanta"}, "What that column holds"),
       Field::number("leds.*.photons_per_cm2_s", 1, 1e22, "The light at the cell, at level 1"),
       Field::number("leds.*.safe_level", 0, 1, "Its level whenever nothing plays").otherwise(0),

       Field::integer("current.channel", 0, 23, "The board's signed output"),
       Field::number("current.na_per_v", -1e6, 1e6,
                     "What the amplifier injects for 1 V of command"),
       Field::number("current.max_na", 1e-6, 1e6, "The firmware plays no more, either way")});
  add_source(fields, "leds.*");
}

void add_axis(Fields& fields, const std::string& role, double usual_limit_deg) {
  add_device(fields, role, {"none", "manual"});
  fields.insert(
      fields.end(),
      {Field::integer(role + ".microsteps_per_turn", 16, 1e9,
                      "Microsteps in a turn, if the stage cannot tell them"),
       Field::number(role + ".zero_deg", -360, 360, "Where the stage stands with the axis at 0")
           .otherwise(0),
       Field::number(role + ".min_deg", -3600, 3600, "The axis is never turned below this")
           .otherwise(-usual_limit_deg),
       Field::number(role + ".max_deg", -3600, 3600, "It is never turned above this")
           .otherwise(usual_limit_deg)});
}

Fields make_rig_fields() {
  Fields fields = {
      Field::number("sample_rate_hz", 20, 50000, "Samples a second on each channel")
          .otherwise(5000),
      Field::text("calibration", "A calibration file, relative to the rig file"),
      Field::number("board.boot_wait_ms", 0, 20000, "Silence after opening, while the board resets")
          .otherwise(2000),
      Field::number("board.range_v", 0.1, 24, "The whole span of an input").otherwise(5),
      Field::number("board.output_range_v", 0.1, 24, "The whole span of an output").otherwise(5),
      Field::flag("board.loopback", false, "Whether a wire from an output stands in for the cell"),
      Field::flag("board.comparator", true, "Whether a comparator is wired"),

      Field::choice("response.unit", units(), "What the response is measured in").otherwise("mV"),
      Field::number("response.gain", 1e-3, 1e6,
                    "Millivolts at the converter per unit. A real rig must give it")
          .otherwise(30),
      Field::number("response.offset_mv", -1e4, 1e4, "The potential in the middle of the range")
          .otherwise(-25),
      Field::number("response.offset_na", -1e4, 1e4, "The current in the middle of the range")
          .otherwise(0),
      Field::number("response.offset", -1e7, 1e7,
                    "The middle of the range, in the response's own unit")
          .otherwise(0),
      Field::numbers("response.clips_at", -1e7, 1e7,
                     "The lowest and highest response that the amplifier passes"),

      Field::number("monitor.volts_per_level", 1e-6, 100,
                    "The monitor's rise from dark to the source's full light"),
      Field::flag("monitor.filtered", false, "Whether source or monitor smooth over a sample"),

      Field::number("light.wavelength_nm", 200, 1100, "The LED's peak").otherwise(520),

      Field::number("shutter.delay_ms", 0, 1000, "From the command to half open").otherwise(5),
      Field::number("shutter.max_open_s", 0.05, 36000,
                    "The firmware shuts it after this long open"),

      Field::integer("wedge.steps_per_turn", 16, 60000, "Motor steps in one turn").otherwise(800),
      Field::integer("wedge.microsteps_per_turn", 16, 1e9,
                     "Microsteps in a turn, if the stage cannot tell them"),
      Field::integer("wedge.encoder_counts_per_turn", 0, 1000, "BCD counts in a turn, or 0")
          .otherwise(0),
      Field::numbers("wedge.positions", 0, 60000,
                     "Steps from home, along the gradient from dense to clear"),
      Field::numbers("wedge.densities", -1, 10, "The density at each of them, or of each filter"),
      Field::number("wedge.max_steps_per_s", 10, 1e6, "The motor's top speed").otherwise(4000),
      Field::number("wedge.acceleration_steps_per_s2", 100, 1e7, "The motor's acceleration")
          .otherwise(50000),
      Field::number("wedge.turn_ms", 10, 1e5, "One turn of a free-running wedge"),

      Field::numbers("wavelength_selector.wavelengths_nm", 0, 2000,
                     "A wheel's filters by position; 0 for an empty one"),
      Field::flag("wavelength_selector.k_lines", false, "Whether k stands on the second BCD port"),
      Field::number("wavelength_selector.k_per_count", 1e-6, 1e3, "The k of one BCD count")
          .otherwise(0.01),
      Field::numbers("wavelength_selector.k", 1e-12, 1e30, "Relative quanta of each filter"),
      Field::numbers("wavelength_selector.k_wavelengths_nm", 100, 2000,
                     "The wavelengths of k, if not those of wavelengths_nm"),
  };
  add_port(fields, "board");
  add_device(fields, "light", {"board", "none"});
  add_device(fields, "shutter", {"board", "none"});
  add_device(fields, "wedge", {"none", "board", "free-running", "manual"});
  add_device(fields, "wavelength_selector", {"none", "manual"});
  add_device(fields, "power_meter", {"none"});
  add_source(fields, "light");
  add_signals(fields);
  add_axis(fields, std::string(kPolariserRole), 720);
  add_axis(fields, std::string(kAngleRole), 180);
  return fields;
}

}  // namespace

const Fields& rig_fields() {
  static const Fields fields = make_rig_fields();
  return fields;
}

}  // namespace photorig
