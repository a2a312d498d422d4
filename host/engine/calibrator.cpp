#include "host/engine/calibrator.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "drivers/serial_port.h"
#include "host/numerics/moments.h"
#include "host/numerics/photons.h"
#include "host/session/format.h"
#include "protocols/errors.h"
#include "protocols/rig/curve.h"
#include "protocols/rig/emission.h"
#include "protocols/stimulus/stimulus.h"

namespace photorig {
namespace {

constexpr double kSettleS = 0.2;
constexpr double kBetweenReadingsS = 0.05;
// A reading's relative error: beyond the first it brings a warning, and beyond the second it is
// not told from darkness.
constexpr double kImprecise = 0.02;
constexpr double kUnseen = 0.25;
// Light counts as present above this share of the source's full output.
constexpr double kLeastShare = 1e-3;
constexpr int kIgnitionHalvings = 6;
constexpr int kShutterFlashes = 5;
constexpr double kShutterFlashS = 0.15;
// Light that varies with the polariser's angle by more than this passes for a cell's sensitivity.
constexpr double kEvenPolariser = 1.03;

// Each source is measured alone and as it is, not through the table that is to be replaced.
Rig without_linearisation(Rig rig) {
  const auto strip = [](LightSpec& light) {
    light.drive = light.output = {0, 1};
    light.safe_level = 0;
  };
  strip(rig.light);
  std::ranges::for_each(rig.leds, strip);
  return rig;
}

bool is_seen(MeterReading light) { return light.error < kUnseen * light.value; }

// From the start of the sweep's second segment until the monitor is half way up. None if it does
// not rise clearly.
std::optional<double> half_rise_s(const Sweep& sweep, const Apparatus& apparatus) {
  const auto monitor = [&](std::size_t i) {
    return sweep.codes[i * sweep.channels + kMonitorChannel];
  };
  const std::size_t start = sweep.start_of(1);
  const std::size_t end = sweep.end_of(1);
  Moments shut;
  Moments open;
  for (std::size_t i = 0; i < start; ++i) shut.add(monitor(i));
  for (std::size_t i = end - (end - start) / 4; i < end; ++i) open.add(monitor(i));
  if (open.mean - shut.mean < 10 * std::max(shut.sd().value_or(0), 1.0)) return std::nullopt;
  const double half = (shut.mean + open.mean) / 2;
  std::size_t i = start;
  while (monitor(i) < half) ++i;
  const double before = (monitor(i) - half) / (monitor(i) - monitor(i - 1));
  return (static_cast<double>(i - start) - before) / apparatus.rate_hz +
         apparatus.channel(kMonitorChannel).skew_s;
}

}  // namespace

Calibrator::Calibrator(EventLoop& loop, Rig rig, CalibrationPlan plan, Hooks hooks)
    : plan_(std::move(plan)),
      hooks_(std::move(hooks)),
      loop_(loop),
      rig_(loop, without_linearisation(std::move(rig)),
           {collector_, [] {}, [](const std::string&, Reached<double>) {}, hooks_.ask_user}) {}

void Calibrator::abort() {
  aborted_ = true;
  rig_.darken();
}

Task<Calibration> Calibrator::run() {
  const bool is_capped = rig_.rig().leds.empty() && rig_.rig().light.max_level < 1;
  if (is_capped || rig_.rig().shutter.max_open_s) {
    throw InputError(
        "calibration needs the full light, and time to read it. Take light.max_level and "
        "shutter.max_open_s out of the rig file meanwhile");
  }
  for (const LightSpec& led : rig_.rig().leds) {
    if (led.max_level == 1) continue;
    throw InputError(fmt::format(
        "calibration needs the full light. Take leds.{}.max_level out of the rig file meanwhile",
        led.name));
  }
  result_.measured_with = "typed readings";
  if (rig_.power_meter()) result_.measured_with = co_await rig_.power_meter()->connect();
  co_await rig_.connect();
  for (const std::string& warning : rig_.warnings()) hooks_.warn(warning);
  if (rig_.power_meter()) {
    for (const std::string& warning : rig_.power_meter()->warnings()) hooks_.warn(warning);
  }
  std::exception_ptr failure;
  try {
    co_await measure_all();
  } catch (const std::exception&) {
    failure = std::current_exception();
  }
  co_await rig_.make_safe();
  if (failure) std::rethrow_exception(failure);
  if (!imprecise_.empty()) {
    hooks_.warn(fmt::format(
        "the meter's noise or drift makes {} of the readings uncertain by more than {:.0f}%; the "
        "worst ({}) by {:.0f}%. Use a more sensitive sensor, and let lamp and meter warm up",
        imprecise_.size(), 100 * kImprecise, imprecise_.rbegin()->second,
        100 * imprecise_.rbegin()->first));
  }
  for (const auto& [wavelength_nm, row] : densities_) {
    if (row.empty()) continue;
    result_.wedge_wavelengths_nm.push_back(wavelength_nm);
    result_.wedge_densities.insert(result_.wedge_densities.end(), row.begin(), row.end());
  }
  result_.date = utc_now();
  co_return result_;
}

Task<> Calibrator::measure_all() {
  apparatus_.emplace(rig_.rig(), rig_.board_info(), 5000);
  co_await rig_.start_stream(*apparatus_, 0);
  co_await rig_.board().clear();
  const Epochs homing = apparatus_->home_wedge();
  if (!homing.empty()) co_await play(homing);
  for (const AxisSpec& axis : apparatus_->rig.axes) {
    // A goniometer stays, since only the user knows what its arm might meet.
    if (axis.name != "polariser") continue;
    co_await rig_.turn_axis(axis.name, std::clamp(0.0, axis.min_deg, axis.max_deg));
  }
  const std::vector<double>& ends = rig_.rig().wedge.positions;
  for (int i = 0; !ends.empty() && i < plan_.wedge_positions; ++i) {
    const double share = static_cast<double>(i) / (plan_.wedge_positions - 1);
    const bool inner = i > 0 && i < plan_.wedge_positions - 1;
    const double steps = std::lerp(ends.front(), ends.back(), share);
    result_.wedge_positions.push_back(inner ? std::round(steps) : steps);
  }
  for (const double wavelength_nm : plan_.wavelengths_nm) co_await measure_lamp(wavelength_nm);
  const LightSpec* measured = nullptr;
  for (const LightSpec& light : apparatus_->rig.lights()) {
    const bool is_wanted = plan_.leds.empty() || std::ranges::count(plan_.leds, light.name) > 0;
    if (plan_.light_drives == 0 || !is_wanted) continue;
    co_await measure_light(light);
    if (measured == nullptr) measured = &light;
  }
  if (plan_.shutter) co_await measure_shutter();
  if (plan_.polariser && measured != nullptr) co_await measure_polariser(*measured);
}

Task<> Calibrator::measure_lamp(double wavelength_nm) {
  co_await rig_.select_wavelength(wavelength_nm);
  if (!result_.wedge_positions.empty()) co_await move_wedge(result_.wedge_positions.back());
  const MeterReading dark = co_await measure_dark(wavelength_nm);
  const Shine lamp{"lamp", wavelength_nm};
  const MeterReading clear = co_await measure_brightest(lamp, dark);
  result_.lamp_wavelengths_nm.push_back(wavelength_nm);
  result_.lamp_photons_per_cm2_s.push_back(clear.value);
  hooks_.report(fmt::format("lamp at {} nm: {:.3g} photons/cm2/s", wavelength_nm, clear.value));
  if (!result_.wedge_positions.empty() &&
      std::ranges::count(plan_.wedge_wavelengths_nm, wavelength_nm) > 0) {
    densities_[wavelength_nm] = co_await measure_wedge(lamp, dark, clear);
  }
}

Task<std::vector<double>> Calibrator::measure_wedge(Shine shine, MeterReading dark,
                                                    MeterReading clear) {
  const std::vector<double>& positions = result_.wedge_positions;
  std::vector<double> row(positions.size());
  for (std::size_t i = 0; i + 1 < positions.size(); ++i) {
    co_await move_wedge(positions[i]);
    shine.what = fmt::format("{}, wedge at {}", shine.led != nullptr ? label(*shine.led) : "lamp",
                             positions[i]);
    const MeterReading light = co_await measure(shine, dark);
    if (light.error > 0 && !is_seen(light)) {
      hooks_.warn(fmt::format(
          "at {} nm the wedge is left out: the light through position {} is lost in the meter's "
          "noise. The nearest measured wavelengths stand in for it, or else the rig file's "
          "densities. Use a more sensitive sensor",
          shine.wavelength_nm, positions[i]));
      row.clear();
      co_return row;
    }
    note_precision(shine, light);
    row[i] = std::log10(clear.value / light.value);
  }
  if (!std::ranges::all_of(row, [](double value) { return std::isfinite(value); }) || !falls(row)) {
    throw DeviceError(fmt::format(
        "at {} nm the wedge's densities ({:.2f}) do not fall from end to end. Check "
        "wedge.positions and the motor's direction, and shield the meter from stray light",
        shine.wavelength_nm, fmt::join(row, ", ")));
  }
  hooks_.report(
      fmt::format("wedge at {} nm: density {:.3f} at its dense end", shine.wavelength_nm, row[0]));
  co_return row;
}

std::string Calibrator::label(const LightSpec& light) const {
  return apparatus_->rig.leds.empty() ? "LED" : "LED " + light.name;
}

// Meters are set in whole nanometres.
double Calibrator::meter_nm(const LightSpec& light) const {
  if (!light.emission.photons.empty()) return std::round(mean_energy_nm(light.emission));
  return plan_.led_mean_wavelength_nm.value_or(light.wavelength_nm);
}

// Drives rise, and each is reached from the dark, so a glow tube is measured from its ignition.
Task<> Calibrator::measure_light(const LightSpec& light) {
  const std::string name = label(light);
  const double nm = meter_nm(light);
  if (light.through_wedge) co_await move_wedge(result_.wedge_positions.back());
  const MeterReading dark = co_await measure_dark(nm);
  const Shine brightest{name + " at drive 1", nm, 1.0, false, &light};
  const MeterReading full = co_await measure_brightest(brightest, dark);
  std::map<double, double> curve = {{1.0, full.value}};
  double unlit = 0;       // the highest drive that gave no light
  double least_seen = 0;  // what that drive could have given unseen
  for (int i = 1; i < plan_.light_drives + (unlit > 0 ? kIgnitionHalvings : 0); ++i) {
    // After the even steps, the search closes in on where the light begins.
    double drive = i < plan_.light_drives ? static_cast<double>(i) / plan_.light_drives
                                          : (unlit + curve.begin()->first) / 2;
    if (!light.device.on_board()) drive = std::round(drive * 100) / 100;
    const Shine shine{fmt::format("{} at drive {:.4g}", name, drive), nm, drive, false, &light};
    const MeterReading photons = co_await measure(shine, dark);
    // No light above a drive that gave some is a dip in the curve, and is told of as one.
    if (drive >= curve.begin()->first ||
        (is_seen(photons) && photons.value > kLeastShare * full.value)) {
      curve[drive] = photons.value;
      if (is_seen(photons)) note_precision(shine, photons);
    } else {
      unlit = drive;
      least_seen = photons.error / kUnseen;
    }
  }
  if (unlit == 0) {
    curve[0] = 0;
  } else if (least_seen > kLeastShare * full.value) {
    hooks_.warn(fmt::format(
        "the {}'s drives up to {:.4g} are left out: their light, if any, is lost in the meter's "
        "noise. Levels below {:.2g} will be wrong. Use a more sensitive sensor",
        name, unlit, curve.begin()->second / full.value));
  } else {
    hooks_.report(fmt::format("{}: no light up to drive {:.4g}, so its table begins at {:.4g}",
                              name, unlit, curve.begin()->first));
  }
  result_.lights.push_back(keep_rising(light, curve));
  hooks_.report(fmt::format("{}: {:.3g} photons/cm2/s at level 1", name,
                            result_.lights.back().photons_per_cm2_s.back()));
  if (light.through_wedge && !densities_.contains(light.wavelength_nm)) {
    densities_[light.wavelength_nm] = co_await measure_wedge(brightest, dark, full);
  }
}

// Noise, or a source that saturates, must not make the table turn back.
MeasuredLight Calibrator::keep_rising(const LightSpec& light,
                                      const std::map<double, double>& photons_by_drive) {
  MeasuredLight measured{apparatus_->rig.leds.empty() ? "" : light.name, light.channel};
  std::vector<double>& kept = measured.photons_per_cm2_s;
  std::vector<double> left_out;
  for (const auto& [drive, photons] : photons_by_drive) {
    if (!kept.empty() && photons <= 1.001 * kept.back()) {
      left_out.push_back(drive);
      continue;
    }
    measured.drive.push_back(drive);
    kept.push_back(photons);
  }
  if (kept.size() < 2) {
    throw DeviceError(fmt::format(
        "the {}'s light does not rise with its drive. Check its driver, or leave it out with {}",
        label(light), measured.led.empty() ? "--drives 0" : "--leds"));
  }
  if (left_out.empty()) return measured;
  hooks_.warn(fmt::format(
      "the {}'s drives {:.4g} are left out: they gave no more light than a lower one. Level 1 is "
      "at drive {:.4g}. Check whether the source or the sensor saturates",
      label(light), fmt::join(left_out, ", "), measured.drive.back()));
  return measured;
}

// Monochromators and fibres polarise light, and then the polariser dims it by its angle.
Task<> Calibrator::measure_polariser(const LightSpec& light) {
  const AxisSpec& axis = apparatus_->rig.axis_named("polariser");
  if (light.through_wedge) co_await move_wedge(result_.wedge_positions.back());
  const MeterReading dark = co_await measure_dark(meter_nm(light));
  const double zero_deg = std::clamp(0.0, axis.min_deg, axis.max_deg);
  std::vector<double> photons;
  for (int step = 0; step < 6 && zero_deg + 30 * step <= axis.max_deg; ++step) {
    const double degrees = zero_deg + 30 * step;
    co_await rig_.turn_axis(axis.name, degrees);
    const Shine shine{fmt::format("{}, polariser at {:g}", label(light), degrees), meter_nm(light),
                      1.0, false, &light};
    const MeterReading reading = co_await measure(shine, dark);
    photons.push_back(reading.value);
  }
  co_await rig_.turn_axis(axis.name, zero_deg);
  const auto [least, most] = std::ranges::minmax(photons);
  const double ratio = most / std::max(least, kLeastShare * most);
  hooks_.report(fmt::format("polariser: the light varies {:.3f}-fold with its angle", ratio));
  if (ratio <= kEvenPolariser) co_return;
  hooks_.warn(
      fmt::format("the light of the {} varies {:.2f}-fold with the polariser's angle, so any cell "
                  "will seem that sensitive to polarisation. Put a diffuser ahead of the polariser",
                  label(light), ratio));
}

// A power meter is far too slow for this, so the light monitor does it.
Task<> Calibrator::measure_shutter() {
  if (!plan_.wavelengths_nm.empty()) {
    co_await rig_.select_wavelength(plan_.wavelengths_nm[plan_.wavelengths_nm.size() / 2]);
  }
  const std::uint16_t level = rig_.rig().light.through_shutter ? kFullLevel / 2 : 0;
  const Epochs flash = {apparatus_->steady(kShutterFlashS, level),
                        apparatus_->steady(kShutterFlashS, level, Epoch::kShutterOpen)};
  const Epochs rest = {apparatus_->steady(kSettleS)};
  Moments delay_s;
  for (int i = 0; i < kShutterFlashes; ++i) {
    co_await play(rest);
    const Sweep sweep = co_await play(flash);
    if (!sweep.ok()) continue;
    if (const std::optional<double> rise_s = half_rise_s(sweep, *apparatus_)) delay_s.add(*rise_s);
  }
  if (delay_s.n == 0) {
    hooks_.report("shutter: not measured, since the monitor does not see it open");
    co_return;
  }
  result_.shutter_delay_ms = std::max(1000 * delay_s.mean, 0.0);
  hooks_.report(fmt::format("shutter: half open after {:.2f} ms", *result_.shutter_delay_ms));
}

Task<> Calibrator::move_wedge(double steps) {
  co_await rig_.move_stage(steps);
  const Epochs move = apparatus_->move_wedge(steps);
  if (!move.empty()) co_await play(move);
}

Task<MeterReading> Calibrator::measure_dark(double wavelength_nm) {
  const Shine dark{"dark", wavelength_nm, 0.0};
  const MeterReading nothing;
  co_return co_await measure(dark, nothing);
}

// This step out of the dark also shows how slow the sensor is, which a dim light would not.
Task<MeterReading> Calibrator::measure_brightest(Shine shine, MeterReading dark) {
  shine.times_sensor = true;
  const MeterReading light = co_await measure(shine, dark);
  if (!is_seen(light) || light.value <= std::abs(dark.value) * kLeastShare) {
    throw DeviceError(fmt::format(
        "at {} nm the meter sees no light from the {}, or none that stands out from its noise and "
        "drift. Check the source, the shutter and the sensor's place",
        shine.wavelength_nm, shine.led != nullptr ? label(*shine.led) : "lamp"));
  }
  lag_readings_ = std::max(lag_readings_, light.lag_readings);
  note_precision(shine, light);
  co_return light;
}

Task<MeterReading> Calibrator::measure(Shine shine, MeterReading dark) {
  const LightSpec& light = shine.led != nullptr ? *shine.led : rig_.rig().light;
  const std::optional<double> drive = shine.drive;
  const bool open = !drive || (*drive > 0 && light.through_shutter);
  const double board_drive = light.device.on_board() ? drive.value_or(0) : 0;
  const auto hold = [&](double duration_s) {
    Epoch epoch = apparatus_->steady(
        duration_s, level_code(board_drive),
        Epoch::kHoldLevel | (open ? Epoch::kShutterOpen | Epoch::kHoldShutter : 0));
    epoch.light.output = static_cast<std::uint8_t>(light.channel);
    return epoch;
  };
  const Epochs onset = {hold(kSettleS)};
  const Epochs between = {hold(kBetweenReadingsS)};
  const Epochs darkness = {apparatus_->steady(kSettleS / 4)};
  const double photons_a_watt = photons_a_joule(shine.wavelength_nm) / plan_.area_cm2;
  if (aborted_) throw std::runtime_error("stopped");
  co_await rig_.set_serial_shutter(open);
  co_await rig_.set_serial_drive(drive.value_or(0));
  co_await play(onset);
  MeterReading reading;
  if (rig_.power_meter()) {
    Settling settling(dark.value, lag_readings_, shine.times_sensor);
    while (!settling.over()) {
      const double watts = co_await rig_.power_meter()->measure_watts(shine.wavelength_nm);
      settling.add(watts * photons_a_watt);
      // Some meters answer at once, with the figure that they gave before.
      co_await play(between);
    }
    reading = settling.reading();
  } else {
    const double watts = co_await hooks_.ask_watts(shine.what, shine.wavelength_nm);
    reading.value = watts * photons_a_watt - dark.value;
  }
  co_await rig_.set_serial_shutter(false);
  co_await rig_.set_serial_drive(0);
  // This also shows whether the board kept the light on throughout the reading.
  co_await play(darkness);
  if (!reading.settled) {
    hooks_.warn(fmt::format("at {} nm ({}) the meter was still drifting after {} readings",
                            shine.wavelength_nm, shine.what, Settling::kMostReadings));
  }
  reading.error = std::hypot(reading.error, dark.error);
  co_return reading;
}

void Calibrator::note_precision(const Shine& shine, MeterReading light) {
  if (light.error <= kImprecise * std::abs(light.value)) return;
  imprecise_.emplace(light.error / light.value,
                     fmt::format("{} nm, {}", shine.wavelength_nm, shine.what));
}

Task<Sweep> Calibrator::play(Epochs segments) {
  Board& board = rig_.board();
  collector_.restart(board.next_segment(), board.next_sample(), apparatus_->channels.size());
  collector_.expect({.first_segment = board.next_segment(), .epochs = segments});
  if (!aborted_) co_await rig_.enqueue(segments);
  while (board.ready() && !aborted_ && !collector_.has_finished()) {
    co_await sleep_for(loop_, std::chrono::milliseconds(1));
  }
  if (aborted_) throw std::runtime_error("stopped. No calibration was written");
  if (!board.fault().empty()) throw DeviceError(board.fault());
  if (!board.ready()) {
    throw DeviceError(
        "the board halted: the wedge did not find its place, or the host fell behind");
  }
  co_return collector_.take_finished();
}

}  // namespace photorig
