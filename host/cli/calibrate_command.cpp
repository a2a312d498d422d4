#include <fcntl.h>
#include <fmt/format.h>
#include <poll.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <csignal>
#include <cstring>
#include <set>
#include <sstream>

#include "host/cli/command.h"
#include "host/cli/import_options.h"
#include "host/cli/output.h"
#include "host/engine/calibrator.h"
#include "host/engine/opened_rig.h"
#include "host/import/emission_band.h"
#include "host/session/format.h"
#include "protocols/errors.h"
#include "protocols/text/number_table.h"

namespace photorig {
namespace {

namespace fs = std::filesystem;
using namespace std::chrono_literals;

constexpr double kLedPeakSlackNm = 20;

volatile std::sig_atomic_t interrupted = 0;

// Never blocks the loop: the board would take that for the host's death, and go dark.
Task<std::string> read_line(EventLoop& loop) {
  std::string line;
  for (char letter = 0; letter != '\n';) {
    if (interrupted != 0) throw std::runtime_error("stopped. No calibration was written");
    if (pollfd input{STDIN_FILENO, POLLIN, 0}; poll(&input, 1, 0) <= 0) {
      co_await sleep_for(loop, 20ms);
    } else if (read(STDIN_FILENO, &letter, 1) == 1) {
      line += letter;
    } else if (line.empty()) {
      throw std::runtime_error("the input ended before the calibration did");
    } else {
      break;
    }
  }
  co_return line;
}

// "3.2e-9", "3.2 nW" or "3,2 n".
std::optional<double> parse_watts(std::string_view text) {
  text = trimmed(text);
  if (text.ends_with('W') || text.ends_with('w')) text.remove_suffix(1);
  double scale = 1;
  for (const auto& [prefix, size] : {std::pair<std::string_view, double>("m", 1e-3),
                                     {"u", 1e-6},
                                     {"\xC2\xB5", 1e-6},
                                     {"n", 1e-9},
                                     {"p", 1e-12}}) {
    if (scale != 1 || !text.ends_with(prefix)) continue;
    text.remove_suffix(prefix.size());
    scale = size;
  }
  const std::optional<double> value =
      parse_number(trimmed(text), text.find(',') == text.npos ? '.' : ',');
  return value ? std::optional(*value * scale) : std::nullopt;
}

Task<double> ask_watts(EventLoop& loop, std::string what, double wavelength_nm) {
  for (;;) {
    fmt::print(stderr, "{} nm, {}. Reading: ", wavelength_nm, what);
    const std::string line = co_await read_line(loop);
    if (const std::optional<double> watts = parse_watts(line)) co_return *watts;
    fmt::print(stderr, "Type a power in watts, such as 3.2e-9 or 3.2 nW.\n");
  }
}

Task<> ask_user(EventLoop& loop, std::string request) {
  fmt::print(stderr, "{}. Then press Enter. ", request);
  co_await read_line(loop);
}

double number_option(const Arguments& arguments, const std::string& flag, double otherwise,
                     double low, double high) {
  const std::optional<double> value =
      arguments.has(flag) ? parse_number(arguments.text(flag)) : otherwise;
  if (!value || *value < low || *value > high) {
    throw InputError(fmt::format("{} must be a number from {:g} to {:g}", flag, low, high));
  }
  return *value;
}

std::vector<double> wavelengths_of(const Arguments& arguments, const DeviceSpec& selector) {
  std::set<double> chosen;
  std::istringstream list(arguments.text("--wavelengths"));
  for (std::string word; std::getline(list, word, ',');) {
    const std::optional<double> nm = parse_number(trimmed(word));
    if (!nm || *nm < 200 || *nm > 1100 || !selector.present() ||
        (!selector.wavelengths_nm.empty() &&
         std::ranges::count(selector.wavelengths_nm, *nm) == 0)) {
      throw InputError(
          fmt::format("--wavelengths: the rig's selector cannot give \"{}\" nm", word));
    }
    chosen.insert(*nm);
  }
  if (chosen.empty()) chosen.insert(selector.wavelengths_nm.begin(), selector.wavelengths_nm.end());
  chosen.erase(0);
  if (chosen.empty() && selector.present()) {
    for (int nm = 300; nm <= 700; nm += 20) chosen.insert(nm);
  }
  return {chosen.begin(), chosen.end()};
}

double led_mean_wavelength_nm(const Arguments& arguments, const LightSpec& light) {
  const Spectrum spectrum = spectrum_from(arguments, "--led-spectrum");
  const EmissionBand band = emission_band(spectrum);
  for (const std::string& warning : band.warnings) print_warning(warning);
  // Meters are set in whole nanometres.
  const double nm = std::round(band.mean_nm);
  if (nm < 200 || nm > 1100) {
    throw InputError(
        fmt::format("{}: the light lies around {} nm, outside 200 to 1100 nm", spectrum.name, nm));
  }
  if (std::abs(light.wavelength_nm - band.peak_nm) > kLedPeakSlackNm) {
    print_warning(fmt::format(
        "{} peaks at {:.0f} nm, but the rig has light.wavelength_nm = {}. Is it this LED's?",
        spectrum.name, band.peak_nm, light.wavelength_nm));
  }
  return nm;
}

CalibrationPlan plan_for(const Arguments& arguments, const Rig& rig) {
  if (rig.wedge.free_running()) {
    throw InputError(
        "calibrating needs a wedge that can stand still, but the rig has "
        "wedge.driver = \"free-running\". See docs/calibration.md for a file by hand");
  }
  // Typing is slow, so a person is asked for fewer readings than a meter.
  const bool typed = !rig.power_meter.present();
  CalibrationPlan plan{
      .wedge_positions =
          static_cast<int>(number_option(arguments, "--positions", typed ? 5 : 13, 2, 101)),
      .light_drives =
          static_cast<int>(number_option(arguments, "--drives", typed ? 8 : 32, 0, 100)),
      .shutter = rig.shutter.device.on_board() && rig.monitor.volts_per_level.has_value(),
      .area_cm2 = number_option(arguments, "--area-cm2", 1, 1e-12, 1e4)};
  if (rig.wedge.is_filter_set) plan.wedge_positions = static_cast<int>(rig.wedge.positions.size());
  plan.polariser = std::ranges::count(rig.axes, "polariser", &AxisSpec::name) > 0;
  std::istringstream leds(arguments.text("--leds"));
  for (std::string name; std::getline(leds, name, ',');) {
    plan.leds.push_back(rig.light_named(trimmed(name)).name);
  }
  if (rig.shutter.device.present())
    plan.wavelengths_nm = wavelengths_of(arguments, rig.selector.device);
  const std::vector<double>& all = plan.wedge_wavelengths_nm = plan.wavelengths_nm;
  if ((typed || rig.wedge.is_filter_set) && all.size() > 3)
    plan.wedge_wavelengths_nm = {all.front(), all[all.size() / 2], all.back()};
  if (!rig.light.device.present()) plan.light_drives = 0;
  if (plan.wavelengths_nm.empty() && plan.light_drives == 0) {
    throw InputError(
        "there is nothing to calibrate: no LED, and no lamp with a shutter and a selector");
  }
  if (arguments.has("--led-spectrum")) {
    if (plan.light_drives == 0) throw InputError("--led-spectrum is given, but no LED is measured");
    if (!rig.leds.empty()) {
      throw InputError(
          "--led-spectrum is for a plain [light]. Named LEDs have theirs in the rig file");
    }
    plan.led_mean_wavelength_nm = led_mean_wavelength_nm(arguments, rig.light);
  } else if (arguments.has("--column") || arguments.has("--quantity")) {
    throw InputError("--column and --quantity describe --led-spectrum, which is not given");
  }
  if (!plan.shutter && rig.shutter.device.present()) {
    print_warning(
        "the shutter's delay is measured only for a shutter on the board, with a light "
        "monitor. The rig file's shutter.delay_ms stays in use");
  }
  return plan;
}

fs::path output_path(const Arguments& arguments) {
  fs::path path = arguments.has("--out")
                      ? arguments.text("--out")
                      : fmt::format("calibration-{}.toml", utc_now().substr(0, 10));
  if (std::error_code ignored; exists(path, ignored)) {
    throw InputError(fmt::format("{}: the file exists. Choose another with --out", path.string()));
  }
  if (path.empty() || access(absolute(path).parent_path().c_str(), W_OK) != 0) {
    throw InputError(fmt::format("{}: cannot write in this folder", path.string()));
  }
  return path;
}

// They stay with the file, and so with each session that uses it. A device's own words are in them,
// which may be any bytes.
std::string as_comments(const std::vector<std::string>& warnings) {
  std::string text = warnings.empty() ? "" : "\n";
  for (std::string warning : warnings) {
    std::ranges::replace_if(warning, [](char letter) { return letter < ' ' || letter > '~'; }, '?');
    text += fmt::format("# Warning: {}\n", warning);
  }
  return text;
}

// If the file cannot be written, the measurements go to standard output rather than be lost.
void save(const fs::path& path, const std::string& text) {
  std::FILE* file = std::fopen(path.c_str(), "wxe");
  const bool written = file != nullptr && std::fputs(text.c_str(), file) >= 0;
  if (file != nullptr && std::fclose(file) == 0 && written) return;
  const std::string cause = std::strerror(errno);
  fmt::print("{}", text);
  throw std::runtime_error(
      fmt::format("{}: {}. The calibration is printed above", path.string(), cause));
}

Task<> abort_when_interrupted(EventLoop& loop, std::weak_ptr<Calibrator> calibrator) {
  while (interrupted == 0 && !calibrator.expired()) co_await sleep_for(loop, 20ms);
  if (const std::shared_ptr<Calibrator> live = calibrator.lock()) live->abort();
}

Task<> measure(Calibrator& calibrator, Calibration& result) { result = co_await calibrator.run(); }

int run(const Arguments& arguments) {
  const fs::path out = output_path(arguments);
  const OpenedRig opened = open_rig(arguments.text("--rig"),
                                    {.seed = arguments.text("--seed"),
                                     .speed = arguments.text("--speed"),
                                     .default_clock = "lockstep"},
                                    false);
  const CalibrationPlan plan = plan_for(arguments, opened.rig);
  for (const int number : {SIGINT, SIGTERM, SIGHUP})
    std::signal(number, [](int) { interrupted = 1; });
  const std::shared_ptr<EventLoop> loop = make_event_loop();
  std::vector<std::string> warnings;
  const auto calibrator = std::make_shared<Calibrator>(
      *loop, opened.rig, plan,
      Calibrator::Hooks{
          [&](std::string request) { return ask_user(*loop, std::move(request)); },
          [&](std::string what, double nm) { return ask_watts(*loop, std::move(what), nm); },
          [](const std::string& line) { fmt::print(stderr, "{}\n", line); },
          [&](const std::string& warning) {
            print_warning(warning);
            warnings.push_back(warning);
          }});
  if (!opened.rig.power_meter.present()) {
    fmt::print(stderr, "Before you type a reading, wait until the meter's display is steady.\n");
  }
  spawn(*loop, abort_when_interrupted(*loop, calibrator));
  Calibration result;
  run_to_end(*loop, measure(*calibrator, result));
  if (plan.led_mean_wavelength_nm) {
    result.measured_with +=
        fmt::format("; the LED at {} nm, the mean of {}", *plan.led_mean_wavelength_nm,
                    decode_text("", fs::path(arguments.text("--led-spectrum")).filename()).text);
  }
  save(out, calibration_text(result) + as_comments(warnings));
  if (!warnings.empty()) print_warning("heed the warnings above, which also end the file");
  const fs::path rig_folder = absolute(fs::path(arguments.text("--rig"))).parent_path();
  fmt::print("Wrote {}. To use it, put this at the top of the rig file:\ncalibration = {:?}\n",
             out.string(), proximate(out, rig_folder).string());
  return kExitDone;
}

}  // namespace

Command calibrate_command() {
  return {"calibrate",
          "Measure the rig's lamp, wedge, LEDs and shutter",
          "Put the sensor where the cell would be: this shines the rig's full light. With no\n"
          "[power_meter] in the rig file, you are asked to type each reading.",
          {{"--rig", "The rig file", Option::Kind::kValue, true},
           {"--out", "The file to write (default: calibration-DATE.toml)"},
           {"--wavelengths", "In nm, with commas (default: the wheel's, or 300 to 700 by 20)"},
           {"--positions", "Along the wedge (default 13; 5 if typed)"},
           {"--drives", "Of each LED, or 0 to leave them out (default 32; 8 if typed)"},
           {"--leds", "The names of those to measure, with commas (default: all)"},
           {"--area-cm2", "The area that the measured light is spread over (default 1)"},
           {"--led-spectrum", "A spectrometer's export, to turn the LED's watts into photons"},
           kSpectrumColumnOption,
           kSpectrumQuantityOption,
           {"--seed", "Of a simulated rig"},
           {"--speed", "Of a simulated rig: times real time, or max"}},
          run};
}

}  // namespace photorig
