// The rods' dark current closes as 1 - exp(-x), where x follows the light through three stages.
// Just after a flash that is Lamb and Pugh's x = Phi A t^2 / 2, and the slowest stage gives
// Pepperberg's recovery. Bipolar cells answer far less of it, later and with the other sign, and
// while they rise the inner retina rings.
#include "firmware-sim/cells/retina.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>

namespace photorig::sim {
namespace {

constexpr double kLongestStepS = 2.5e-4;
constexpr double kBipolarSaturation = 0.05;  // the x that gives them 63%
constexpr std::size_t kBipolarStages = 6;
constexpr double kBipolarTauS = 0.0045;
// The steepest slope of their answer to a step, in 1 / kBipolarTauS.
constexpr double kSteepest = 0.1755;
constexpr double kSagShare = 0.6;
constexpr double kSagTauS = 0.1;
constexpr double kRingingTauS = 0.008;
// The ringing takes its phase from when the bipolar cells pass this.
constexpr double kRingingOnset = 0.02;

// y' = u - y / tau, by the trapezoid rule.
class Stage {
 public:
  Stage() = default;
  explicit Stage(double tau_s) : tau_s_(tau_s) {}

  // Takes the input's mean over the step, and gives its own.
  double step(double input, double interval_s) {
    const double before = value_;
    const double loss = interval_s / tau_s_ / 2;
    value_ = (value_ * (1 - loss) + interval_s * input) / (1 + loss);
    if (std::abs(value_) < kNegligible) value_ = 0;
    return (before + value_) / 2;
  }
  // With a gain of 1.
  double follow(double input, double interval_s) { return step(input / tau_s_, interval_s); }
  double value() const { return value_; }

 private:
  double tau_s_ = kBipolarTauS;
  double value_ = 0;
};

double key(const Settings& settings, const char* name) {
  return settings.number(std::string("simulation.cell.") + name);
}

class Retina final : public Cell {
 public:
  explicit Retina(const Settings& settings)
      : rest_mv_(key(settings, "rest_mv")),
        isomerisations_per_s_(key(settings, "isomerisations_per_s")),
        amplification_per_s2_(key(settings, "amplification_per_s2")),
        a_wave_mv_(key(settings, "a_wave_uv") / 1000),
        b_wave_mv_(key(settings, "b_wave_uv") / 1000),
        ringing_mv_(key(settings, "oscillation_uv") / 1000),
        ringing_hz_(key(settings, "oscillation_hz")),
        rhodopsin_(key(settings, "rhodopsin_tau_ms") / 1000),
        effector_(key(settings, "effector_tau_ms") / 1000),
        closure_(key(settings, "turnover_tau_ms") / 1000) {}

  void advance(double level, double interval_s) override {
    const auto steps = static_cast<int>(std::ceil(interval_s / kLongestStepS));
    for (int i = 0; i < steps; ++i) step(level, interval_s / steps);
  }

  double response() const override {
    return rest_mv_ + a_wave_mv_ * std::expm1(-closure_.value()) +
           b_wave_mv_ * (bipolar_.back().value() - kSagShare * sag_.value()) +
           ringing_mv_ * ringing_.value() * std::sin(2 * std::numbers::pi * ringing_hz_ * rung_s_);
  }

 private:
  void step(double level, double interval_s) {
    const double active = rhodopsin_.step(isomerisations_per_s_ * level, interval_s);
    const double x =
        closure_.step(amplification_per_s2_ * effector_.step(active, interval_s), interval_s);
    const double before = bipolar_.back().value();
    double passed = -std::expm1(-x / kBipolarSaturation);
    for (Stage& stage : bipolar_) passed = stage.follow(passed, interval_s);
    sag_.follow(passed, interval_s);
    const double now = bipolar_.back().value();
    ringing_.follow(std::max(now - before, 0.0) / interval_s * kBipolarTauS / kSteepest,
                    interval_s);
    if (now <= kRingingOnset) {
      rung_s_ = 0;
    } else {
      rung_s_ +=
          before > kRingingOnset ? interval_s : interval_s * (now - kRingingOnset) / (now - before);
    }
  }

  double rest_mv_;
  double isomerisations_per_s_;
  double amplification_per_s2_;
  double a_wave_mv_;
  double b_wave_mv_;
  double ringing_mv_;
  double ringing_hz_;
  Stage rhodopsin_;
  Stage effector_;
  Stage closure_;
  std::array<Stage, kBipolarStages> bipolar_;
  Stage sag_{kSagTauS};
  Stage ringing_{kRingingTauS};
  double rung_s_ = 0;
};

}  // namespace

Fields retina_fields() {
  return {
      Field::number("isomerisations_per_s", 0, 1e12, "In each rod, at level 1").otherwise(1e7),
      Field::number("amplification_per_s2", 0, 1e3, "Lamb and Pugh's A").otherwise(8),
      Field::number("rhodopsin_tau_ms", 1, 1e9, "The life of active rhodopsin").otherwise(40),
      Field::number("effector_tau_ms", 1, 1e9, "That of the effector, which rules recovery")
          .otherwise(200),
      Field::number("turnover_tau_ms", 1, 1e9, "That of a change in cGMP").otherwise(50),
      Field::number("a_wave_uv", 0, 1e4, "The rods' whole response").otherwise(400),
      Field::number("b_wave_uv", 0, 1e4, "The bipolar cells', before it sags").otherwise(1000),
      Field::number("oscillation_uv", 0, 1e4, "The scale of the oscillatory potentials")
          .otherwise(120),
      Field::number("oscillation_hz", 10, 500, "Their frequency").otherwise(115),
  };
}

std::unique_ptr<Cell> make_retina(const Settings& settings, std::uint64_t /*seed*/) {
  return std::make_unique<Retina>(settings);
}

}  // namespace photorig::sim
