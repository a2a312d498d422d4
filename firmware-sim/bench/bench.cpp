#include "firmware-sim/bench/bench.h"

#include <utility>

namespace photorig::sim {
namespace {

constexpr double kMonitorNoiseV = 0.003;
constexpr double kMonitorLampShare = 0.8;
constexpr double kSteppedLineSkewS = 3e-6;
constexpr double kTestPulseMv = 1;

}  // namespace

Bench::Bench(const BenchSettings& settings, std::unique_ptr<Cell> cell, Spectrum spectrum,
             std::optional<Neighbour> neighbour)
    : settings_(settings),
      cell_(std::move(cell)),
      spectrum_(std::move(spectrum)),
      neighbour_(std::move(neighbour)),
      noise_(settings.seed, 2),
      chatter_(settings.seed, 21),
      pickup_(settings.pickup, settings.seed),
      source_(settings.glow_tube, settings.led_droop) {
  update_transmission();
  previous_response_v_ = response_v_ = amplified_v();
}

void Bench::set_drive(double fraction) {
  source_.set_drive(fraction);
  drive_ = fraction;
  if (settings_.loopback) response_v_ = amplified_v();
  if (light_watcher_) light_watcher_();
}

void Bench::set_shutter(bool open) {
  shutter_.command(open);
  if (light_watcher_) light_watcher_();
}

void Bench::step_wedge(bool forward) {
  if (settings_.wedge_turn_s || troubles_.wedge_jammed) return;
  previous_wedge_steps_ = wedge_steps_;
  stepped_at_s_ = time_s_;
  set_wedge_steps(wedge_steps_ + (forward ? 1 : -1));
}

void Bench::set_wedge_steps(double steps) {
  wedge_steps_ = Wedge::wrapped(steps);
  update_transmission();
}

void Bench::set_wavelength(std::optional<double> wavelength_nm) {
  wavelength_nm_ = wavelength_nm;
  if (light_watcher_) light_watcher_();
  k_ = 0;
  k_lines_ = 0;
  absorptance_ = 0;
  if (!wavelength_nm) return;
  const double labelled = labelled_k(*wavelength_nm);
  k_lines_ = wire::bcd_lines(static_cast<std::uint16_t>(std::lround(labelled * 100)));
  k_ = labelled * std::pow(10.0, -settings_.lamp_uv_loss_log * towards_ultraviolet(*wavelength_nm));
  absorptance_ = spectrum_(*wavelength_nm);
  if (neighbour_) neighbour_absorptance_ = neighbour_->spectrum(*wavelength_nm);
  update_transmission();
}

void Bench::update_transmission() {
  const auto transmission = [this](double wavelength_nm) {
    return std::pow(10.0, -settings_.wedge.density(wedge_steps_, wavelength_nm));
  };
  led_transmission_ = settings_.led_through_wedge ? transmission(kLedWavelengthNm) : 1;
  lamp_transmission_ = transmission(wavelength_nm_.value_or(kLedWavelengthNm));
}

void Bench::advance(double interval_s) {
  // A turning wedge is taken at the middle of the interval.
  const auto turn_half = [&] {
    if (!settings_.wedge_turn_s || troubles_.wedge_jammed) return;
    set_wedge_steps(wedge_steps_ + Wedge::kStepsPerTurn * interval_s / *settings_.wedge_turn_s / 2);
  };
  turn_half();
  const double lamp = kLampLevel * k_ * lamp_transmission_ * shutter_.advance(interval_s);
  cell_->advance(led_level() + lamp * absorptance_, interval_s);
  if (neighbour_)
    neighbour_->cell->advance(led_level() + lamp * neighbour_absorptance_, interval_s);
  turn_half();
  pickup_.advance(drive_, interval_s);
  time_s_ += interval_s;
  previous_response_v_ = std::exchange(response_v_, amplified_v());
  monitor_noise_v_ = kMonitorNoiseV * noise_.gaussian();
  if (settings_.comparator_chatter_mv > 0) {
    chatter_v_ = settings_.gain * settings_.comparator_chatter_mv / 1000 * chatter_.gaussian();
  }
}

double Bench::cell_mv() const {
  if (troubles_.cell_lost) return 0;
  if (!neighbour_) return cell_->response();
  return cell_->response() + neighbour_->share * (neighbour_->cell->response() - neighbour_->rest);
}

double Bench::amplified_v() {
  if (settings_.loopback) return drive_ * settings_.range_v;
  const double limit_mv = settings_.amplifier_limit_mv;
  double electrode_mv = cell_mv() + pickup_.mv(time_s_);
  if (troubles_.test_pulse) electrode_mv += kTestPulseMv;
  if (troubles_.clipped) electrode_mv = HUGE_VAL;
  const double input_mv =
      std::clamp(electrode_mv + settings_.noise_mv * noise_.gaussian(), -limit_mv, limit_mv);
  return settings_.range_v / 2 + settings_.gain * (input_mv - settings_.offset_mv) / 1000;
}

double Bench::monitor_v() const {
  const double light = source_.light() + kMonitorLampShare * k_ * shutter_.opening();
  return kMonitorDarkV + kMonitorVoltsPerLevel * light + monitor_noise_v_;
}

double Bench::crossing_share() const {
  const double rise_v = response_v_ - previous_response_v_;
  return rise_v == 0 ? 0 : std::clamp((threshold_v_ - previous_response_v_) / rise_v, 0.0, 1.0);
}

std::uint16_t Bench::wedge_lines(double offset_s) const {
  double now = wedge_steps_;
  double just_before = now;
  if (settings_.wedge_turn_s) {
    now += Wedge::kStepsPerTurn * offset_s / *settings_.wedge_turn_s;
    just_before = now - Wedge::kLineSkewSteps;
  } else if (time_s_ + offset_s < stepped_at_s_ + kSteppedLineSkewS) {
    just_before = previous_wedge_steps_;
  }
  const int lines =
      Wedge::lines(now) | Wedge::lines(just_before) | settings_.wedge_lines_stuck_high;
  return static_cast<std::uint16_t>(lines & ~settings_.wedge_lines_stuck_low);
}

}  // namespace photorig::sim
