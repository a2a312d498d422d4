// Everything between a board's pins: light path, cell, amplifier, monitor and comparator.
//
//   lamp -> wavelength selector -> shutter --+--> wedge -> cell -> amplifier -> comparator
//   LEDs or glow tube -----------------------+--> photomultiplier
//
// Polariser and goniometer act on all that reaches the cell. Further electrodes sit in cells like
// the first, in the same light. The current passes through the first electrode alone.
#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "firmware-sim/bench/electrode_circuit.h"
#include "firmware-sim/bench/eye.h"
#include "firmware-sim/bench/loopback_wire.h"
#include "firmware-sim/bench/optics.h"
#include "firmware-sim/bench/pickup.h"
#include "firmware-sim/cells/cell.h"

namespace photorig::sim {

struct Led {
  std::string name;
  std::size_t output = 0;
  std::vector<double> wavelengths_nm;
  std::vector<double> photons;  // the share at each of them
  double peak_nm = 0;
  std::optional<double> width_nm;  // if it is a Gaussian
  double full_level = 1;           // its photons at full drive, with the plain LED's as 1
  bool through_wedge = false;
  bool through_shutter = false;
};

struct FurtherInput {
  std::string name;
  std::size_t input = 2;
  std::string unit = "mV";  // that the host is told
  double gain = 30;         // for each mV, whatever the unit
  double offset_mv = -25;
};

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

  bool signed_inputs = false;  // their volts lie about 0, not about half of the range
  double output_range_v = 5;
  std::string response_unit;  // that the host is told, if not mV or a clamp's nA
  bool has_wedge = true;
  bool has_lamp = true;
  // Densities, from the densest. They take the wedge's place, evenly around its turn.
  std::vector<double> neutral_filters;
  // Without any, output 0 drives a plain LED, all of whose light the cell absorbs.
  std::vector<Led> leds;
  std::vector<FurtherInput> further_inputs;
  std::size_t current_output = 7;
  double na_per_v = 0;           // 0 without a current
  double max_na = 0;             // that the host is told
  double beam_polarisation = 0;  // its degree ahead of the polariser, which passes most at 0
  View view;
  CircuitSettings circuit;
  LoopbackFlaws loopback_flaws;
};

// What may come and go while the bench runs. The last three befall the response's electrode.
struct Troubles {
  bool wedge_jammed = false;
  bool cell_lost = false;   // the electrode is in the bath, at 0 mV
  bool clipped = false;     // the amplifier stands at its upper limit
  bool test_pulse = false;  // 1 mV is added at the electrode
};

struct Impaled {
  std::unique_ptr<Cell> cell;
  std::optional<Neighbour> neighbour;
};

class Bench {
 public:
  static constexpr double kLedWavelengthNm = 520;
  // The lamp through a filter of k = 1, in units of the LED's full light.
  static constexpr double kLampLevel = 4;
  static constexpr double kFullPhotons = 1e14;  // of the plain LED, for each cm² and second
  static constexpr double kMonitorDarkV = 0.1;
  static constexpr double kMonitorVoltsPerLevel = 4;

  using CellMaker = std::function<Impaled(std::uint64_t seed)>;

  // `make_further` is needed for further inputs.
  Bench(const BenchSettings& settings, std::unique_ptr<Cell> cell, Spectrum spectrum,
        std::optional<Neighbour> neighbour = std::nullopt, const CellMaker& make_further = {});

  // `share` is of the output's range, in whose middle the current is 0.
  void set_output(std::size_t output, double share);
  void set_drive(double fraction) { set_output(0, fraction); }
  // Until they are first turned, the polariser passes what the cell likes best, and the light is on
  // the cell's axis.
  void set_polariser_deg(double degrees);
  void set_angle_deg(double degrees) { aimed_ = settings_.view.from_angle(degrees); }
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
  double response_v() const { return electrodes_.front().volts; }
  double monitor_v() const;
  bool is_wired(std::size_t input) const;
  // 0 is the response and 1 the monitor. One that is not wired lies in the middle of the range.
  double input_v(std::size_t input) const;
  bool comparator_high() const {
    return settings_.comparator_stuck.value_or(response_v() + chatter_v_ > threshold_v_);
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

  // Of all sources together, each with its own full light as 1.
  double source_level() const;
  bool shutter_is_told_to_open() const { return shutter_.commanded_open(); }

  // The light that reaches the cell's place, with the plain LED's full light as 1.
  double led_level() const;
  // The same, with each photon weighted by its wavelength in nm.
  double led_level(double (*weight)(double)) const;
  double lamp_level() const { return kLampLevel * k_ * lamp_transmission_ * shutter_.opening(); }
  std::optional<double> wavelength_nm() const { return wavelength_nm_; }

 private:
  struct Source {
    Led led;
    LightSource light;
    double absorptance = 1;
    double neighbour_absorptance = 1;
    double transmission = 1;
    double drive = 0;
  };
  struct Electrode {
    Impaled impaled;
    FurtherInput amplifier;
    Noise noise;  // the first one's serves the monitor too
    double volts = 0;
  };

  double middle_v() const { return settings_.signed_inputs ? 0 : settings_.range_v / 2; }
  double level_of(const Source& source) const;
  void update_transmission();
  void amplify();
  double amplified_v(Electrode& electrode, double electrode_mv);

  BenchSettings settings_;
  Spectrum spectrum_;
  std::vector<Source> sources_;
  std::vector<Electrode> electrodes_;  // the response's first
  ElectrodeCircuit circuit_;
  LoopbackWire wire_;
  Noise chatter_;
  Troubles troubles_;
  std::function<void()> light_watcher_;
  Pickup pickup_;
  Shutter shutter_;
  std::optional<double> wavelength_nm_;
  double k_ = 0;
  double absorptance_ = 0;
  double neighbour_absorptance_ = 0;
  double wedge_steps_ = 333;  // wherever it was left
  double previous_wedge_steps_ = 333;
  double stepped_at_s_ = -1;
  double lamp_transmission_ = 1;
  double passed_ = 1;  // by the polariser, of what it passes at best
  double polarised_ = 1;
  double aimed_ = 1;
  double drive_ = 0;          // of all sources together
  double current_share_ = 0;  // from the middle of the range
  double threshold_v_ = 0;
  double chatter_v_ = 0;
  double time_s_ = 0;
  double previous_response_v_ = 0;
  double monitor_noise_v_ = 0;
  std::uint16_t k_lines_ = 0;
};

// A converter with the usual fraction of a step of noise.
class Converter {
 public:
  Converter(int bits, double range_v, std::uint64_t seed, bool is_noisy = true)
      : noise_steps_(is_noisy ? 0.4 : 0),
        steps_per_v_(std::ldexp(1.0, bits) / range_v),
        top_(std::ldexp(1.0, bits) - 1),
        noise_(seed, 3) {}

  std::uint16_t convert(double volts) {
    const double steps = volts * steps_per_v_ + noise_steps_ * noise_.gaussian();
    return static_cast<std::uint16_t>(std::clamp(steps + 0.5, 0.0, top_));
  }

 private:
  double noise_steps_;
  double steps_per_v_;
  double top_;
  Noise noise_;
};

}  // namespace photorig::sim
