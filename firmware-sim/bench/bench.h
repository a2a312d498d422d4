// Everything between a board's pins: light path, cell, amplifier, monitor and comparator.
//
//   lamp -> wavelength selector -> shutter --+--> wedge -> cell -> amplifier -> comparator
//   LED or glow tube ------------------------+--> photomultiplier
#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>

#include "firmware-sim/bench/optics.h"
#include "firmware-sim/bench/pickup.h"
#include "firmware-sim/cells/cell.h"

namespace photorig::sim {

struct BenchSettings {
  std::uint64_t seed = 1;
  double range_v = 5;
  // A voltage clamp reports 1 mV for each nA, so the fields in mV serve for its current too.
  bool clamped = false;
  double gain = 30;
  double offset_mv = -25;
  double noise_mv = 0;
  PickupSettings pickup;
  double amplifier_limit_mv = 200;
  bool glow_tube = false;
  double led_droop = 0;
  double lamp_uv_loss_log = 0;  // how far the lamp has aged since its filters were labelled
  Wedge wedge;
  std::optional<double> wedge_turn_s;  // for a wedge that turns by itself
  bool led_through_wedge = true;
  bool led_through_shutter = false;
  std::optional<double> trigger_period_s;  // of a pulse generator on the trigger input
  bool loopback =
      false;  // the light drive is wired to the response input, in the amplifier's place

  std::uint16_t wedge_lines_stuck_high = 0;
  std::uint16_t k_lines_stuck_high = 0;
  std::uint16_t wedge_lines_stuck_low = 0;
  std::uint16_t k_lines_stuck_low = 0;
  double comparator_chatter_mv = 0;
  std::optional<bool> comparator_stuck;
};

// What may come and go while the bench runs.
struct Troubles {
  bool wedge_jammed = false;
  bool cell_lost = false;   // the electrode is in the bath, at 0 mV
  bool clipped = false;     // the amplifier stands at its upper limit
  bool test_pulse = false;  // 1 mV is added at the electrode
};

class Bench {
 public:
  static constexpr double kLedWavelengthNm = 520;
  // The lamp through a filter of k = 1, in units of the LED's full light.
  static constexpr double kLampLevel = 4;
  static constexpr double kMonitorDarkV = 0.1;
  static constexpr double kMonitorVoltsPerLevel = 4;

  Bench(const BenchSettings& settings, std::unique_ptr<Cell> cell, Spectrum spectrum,
        std::optional<Neighbour> neighbour = std::nullopt);

  void set_drive(double fraction);
  void set_shutter(bool open);
  void step_wedge(bool forward);
  void set_wedge_steps(double steps);
  // None while the selector is between filters.
  void set_wavelength(std::optional<double> wavelength_nm);
  void set_threshold_v(double volts) { threshold_v_ = volts; }
  void set_troubles(const Troubles& troubles) { troubles_ = troubles; }
  // `watcher` is called whenever drive, shutter or wavelength have been set.
  void watch_light(std::function<void()> watcher) { light_watcher_ = std::move(watcher); }

  // Lets time pass with the inputs as they stand, and draws new noise.
  void advance(double interval_s);

  double time_s() const { return time_s_; }
  double range_v() const { return settings_.range_v; }
  double response_v() const { return response_v_; }
  double monitor_v() const;
  bool comparator_high() const {
    return settings_.comparator_stuck.value_or(response_v_ + chatter_v_ > threshold_v_);
  }
  // The share of the last interval after which the response crossed the threshold.
  double crossing_share() const;
  bool trigger_input() const {
    constexpr double kHighS = 0.002;
    return settings_.trigger_period_s && std::fmod(time_s_, *settings_.trigger_period_s) < kHighS;
  }
  bool wedge_at_home() const { return wedge_steps_ < 1; }
  // `offset_s` is from time_s(), and may reach back into the last interval.
  std::uint16_t wedge_lines(double offset_s) const;
  std::uint16_t k_lines() const {
    return static_cast<std::uint16_t>((k_lines_ | settings_.k_lines_stuck_high) &
                                      ~settings_.k_lines_stuck_low);
  }

  double source_level() const { return source_.light(); }
  bool shutter_is_told_to_open() const { return shutter_.commanded_open(); }

  // The light that reaches the cell, with the LED's full light as 1.
  double led_level() const {
    return source_.light() * led_transmission_ *
           (settings_.led_through_shutter ? shutter_.opening() : 1);
  }
  double lamp_level() const { return kLampLevel * k_ * lamp_transmission_ * shutter_.opening(); }
  std::optional<double> wavelength_nm() const { return wavelength_nm_; }

 private:
  void update_transmission();
  double cell_mv() const;
  double amplified_v();

  BenchSettings settings_;
  std::unique_ptr<Cell> cell_;
  Spectrum spectrum_;
  std::optional<Neighbour> neighbour_;
  Noise noise_;
  Noise chatter_;
  Troubles troubles_;
  std::function<void()> light_watcher_;
  Pickup pickup_;
  LightSource source_;
  Shutter shutter_;
  std::optional<double> wavelength_nm_;
  double k_ = 0;
  double absorptance_ = 0;
  double neighbour_absorptance_ = 0;
  double wedge_steps_ = 333;  // wherever it was left
  double previous_wedge_steps_ = 333;
  double stepped_at_s_ = -1;
  double led_transmission_ = 1;
  double lamp_transmission_ = 1;
  double drive_ = 0;
  double threshold_v_ = 0;
  double chatter_v_ = 0;
  double time_s_ = 0;
  double response_v_ = 0;
  double previous_response_v_ = 0;
  double monitor_noise_v_ = 0;
  std::uint16_t k_lines_ = 0;
};

// A converter with the usual fraction of a step of noise.
class Converter {
 public:
  Converter(int bits, double range_v, std::uint64_t seed)
      : steps_per_v_(std::ldexp(1.0, bits) / range_v),
        top_(std::ldexp(1.0, bits) - 1),
        noise_(seed, 3) {}

  std::uint16_t convert(double volts) {
    constexpr double kNoiseSteps = 0.4;
    const double steps = volts * steps_per_v_ + kNoiseSteps * noise_.gaussian();
    return static_cast<std::uint16_t>(std::clamp(steps + 0.5, 0.0, top_));
  }

 private:
  double steps_per_v_;
  double top_;
  Noise noise_;
};

}  // namespace photorig::sim
