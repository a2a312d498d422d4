// The Thorlabs PM100D with a sensor of 1 cm2 in the cell's place. Like the real one it measures a
// silicon sensor's current, and needs to be told the wavelength to make watts of it. A thermal
// sensor takes all wavelengths alike, but slowly.
#include <fmt/format.h>

#include <cmath>
#include <deque>
#include <numbers>

#include "firmware-sim/instruments/emulator.h"
#include "protocols/rig/curve.h"
#include "protocols/text/number_table.h"

namespace photorig::sim {
namespace {

constexpr double kElectronChargeC = 1.602176634e-19;
constexpr double kPhotonEnergyEvNm = 1239.841984;

constexpr double kShortestNm = 200;
constexpr double kLongestNm = 1100;
constexpr double kSampleS = 1.0 / 3000;
constexpr double kDarkCurrentA = 1e-11;
constexpr double kThermalOffsetW = 3e-7;
// Of one sample.
constexpr double kNoiseA = 6e-11;
constexpr double kNoiseShare = 0.015;
// The mains, picked up by the sensor's cable, and what the low bandwidth leaves of it.
constexpr double kHumA = 2e-9;
constexpr double kHumHz = 50;
constexpr double kFilteredHumShare = 0.3;
constexpr double kLowestRangeW = 1e-7;
constexpr std::uint32_t kNoiseStream = 20;

// Electrons for each photon.
double quantum_yield(double wavelength_nm) {
  static const std::vector<double> at_nm = {kShortestNm, 350, 450, 600, 950, kLongestNm};
  static const std::vector<double> yields = {0.35, 0.4, 0.55, 0.68, 0.7, 0.1};
  return interpolate(at_nm, yields, wavelength_nm);
}

class Pm100 final : public LineEmulator {
 public:
  explicit Pm100(const Mounting& mounting)
      : LineEmulator("\n"),
        bench_(mounting.bench),
        thermal_(mounting.thermal_sensor),
        noise_(mounting.seed, kNoiseStream) {}

 private:
  void time_passes(double interval_s) override {
    if (!thermal_) return;
    const double light_w = at_the_sensor([](double nm) { return kPhotonEnergyEvNm / nm; });
    warmth_w_ = std::lerp(light_w, warmth_w_, std::exp(-interval_s / thermal_->time_constant_s));
  }

  std::string sensor() const {
    if (has(Quirk::kNoSensor)) return "no sensor,,,0,0,0";
    if (has(Quirk::kBareSensor)) return "Photodiode adapter,,,1,1,17";
    return thermal_ ? "S401C,00000002,01-Jan-2024,2,18,289"
                    : "S120VC,00000001,01-Jan-2024,1,18,289";
  }

  void obey(const std::string& written) override {
    const std::string line = lower_case(trimmed(written));
    const std::size_t space = std::min(line.find(' '), line.size());
    const std::string header = line.substr(0, space);
    const std::string argument(trimmed(std::string_view(line).substr(space)));
    if (header.ends_with('?')) {
      answer(header, argument);
    } else if (!header.empty()) {
      set(header, argument);
    }
  }

  void answer(const std::string& header, const std::string& argument) {
    if (header == "*idn?") {
      say("Thorlabs,PM100D,P0000001,2.4.0\n");
    } else if (header == "syst:sens:idn?") {
      say(sensor() + "\n");
    } else if (header == "syst:err?") {
      say(errors_.empty() ? "+0,\"No error\"\n" : errors_.front() + "\n");
      if (!errors_.empty()) errors_.pop_front();
    } else if (header == "sens:corr:wav?") {
      say_number(argument == "min" ? kShortestNm
                                   : (argument == "max" ? kLongestNm : correction_nm_));
    } else if (header == "sens:corr:loss:inp:magn?") {
      say_number(attenuation_db_);
    } else if (header == "meas:pow?" || header == "read?") {
      hold();
      take_samples(samples_, 0);
    } else {
      errors_.emplace_back("-113,\"Undefined header\"");
    }
  }

  void set(const std::string& header, const std::string& argument) {
    const double value = parse_number(argument).value_or(-1);
    bool in_range = true;
    if (header == "sens:corr:wav") {
      in_range = value >= kShortestNm && value <= kLongestNm;
      if (in_range) correction_nm_ = value;
    } else if (header == "sens:aver:coun") {
      in_range = value >= 1 && value <= 10000;
      if (in_range) samples_ = static_cast<int>(value);
    } else if (header == "sens:pow:unit") {
      in_watts_ = argument == "w";
    } else if (header == "sens:corr:loss:inp:magn") {
      attenuation_db_ = value;
    } else if (header == "sens:pow:ref") {
      reference_w_ = value;
    } else if (header == "sens:pow:ref:stat") {
      relative_ = value == 1;
    } else if (header == "inp:pdi:filt:lpas:stat" && !thermal_) {
      filtered_ = value == 1;
    } else if (header != "sens:pow:rang:auto" && header != "conf:pow" &&
               !(header == "inp:ther:acc:stat" && thermal_)) {
      errors_.emplace_back("-113,\"Undefined header\"");
    }
    if (!in_range) errors_.emplace_back("-222,\"Data out of range\"");
  }

  void take_samples(int left, double sum_w) {
    if (left > 0) {
      return after(kSampleS, [this, left, sum_w] { take_samples(left - 1, sum_w + sample_w()); });
    }
    const double sensed_w = sum_w / samples_;
    // A reading that overflows its range is lost, and the meter goes up by two decades at most.
    const bool overflows = sensed_w > range_w_ || has(Quirk::kOverRange);
    const double fitting_w = std::pow(10, std::ceil(std::log10(2 * std::abs(sensed_w))));
    range_w_ = std::clamp(fitting_w, kLowestRangeW, 100 * range_w_);
    const double power_w =
        sensed_w * std::pow(10, attenuation_db_ / 10) - (relative_ ? reference_w_ : 0);
    const double shown = in_watts_ ? power_w : 10 * std::log10(std::abs(power_w) / 1e-3);
    say_number(overflows ? 9.9e37 : shown);
    release();
  }

  double sample_w() {
    if (thermal_) {
      const double noise_w = thermal_->noise_w * std::sqrt(0.1 / kSampleS);
      return warmth_w_ + kThermalOffsetW + noise_w * noise_.gaussian();
    }
    const double light_a = at_the_sensor(quantum_yield);
    const double hum_a = kHumA * (filtered_ ? kFilteredHumShare : 1) *
                         std::sin(2 * std::numbers::pi * kHumHz * now_s());
    const double noise_a = std::hypot(kNoiseA, kNoiseShare * light_a) * noise_.gaussian();
    const double amps_per_watt = quantum_yield(correction_nm_) * correction_nm_ / kPhotonEnergyEvNm;
    return (light_a + kDarkCurrentA + hum_a + noise_a) / amps_per_watt;
  }

  // In amperes if `each_photon` gives electrons at a wavelength, and in watts if electronvolts.
  double at_the_sensor(double (*each_photon)(double)) const {
    double sum = bench_.led_level(each_photon);
    if (const std::optional<double> lamp_nm = bench_.wavelength_nm()) {
      sum += bench_.lamp_level() * each_photon(*lamp_nm);
    }
    return sum * Bench::kFullPhotons * kElectronChargeC;
  }

  void say_number(double value) { say(fmt::format("{:.9E}\n", value)); }

  Bench& bench_;
  std::optional<ThermalSensor> thermal_;
  Noise noise_;
  double warmth_w_ = 0;
  double range_w_ = kLowestRangeW;
  std::deque<std::string> errors_;
  // As its last user left it.
  double correction_nm_ = 635;
  int samples_ = 1;
  bool in_watts_ = false;
  bool filtered_ = false;
  double attenuation_db_ = 0;
  bool relative_ = false;
  double reference_w_ = 0;
};

}  // namespace

std::unique_ptr<Emulator> make_thorlabs_pm100_emulator(const Mounting& mounting) {
  return std::make_unique<Pm100>(mounting);
}

}  // namespace photorig::sim
