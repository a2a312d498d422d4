#include "firmware-sim/bench/bench.h"

#include <algorithm>
#include <numbers>
#include <span>
#include <utility>

namespace photorig::sim {
namespace {

constexpr double kMonitorNoiseV = 0.003;
constexpr double kMonitorLampShare = 0.8;
constexpr double kSteppedLineSkewS = 3e-6;
constexpr double kTestPulseMv = 1;

// So that no cell of one bench is a cell of the bench with the next seed.
constexpr std::uint64_t kSeedStride = std::uint64_t{1} << 40;

template <class Weight>
double mean_over(const Led& led, const Weight& weight) {
  double sum = 0;
  for (std::size_t i = 0; i < led.photons.size(); ++i) {
    sum += led.photons[i] * weight(led.wavelengths_nm[i]);
  }
  return sum;
}

double potential_mv(const Impaled& impaled) {
  const double own_mv = impaled.cell->response();
  const std::optional<Neighbour>& neighbour = impaled.neighbour;
  if (!neighbour) return own_mv;
  return own_mv + neighbour->share * (neighbour->cell->response() - neighbour->rest);
}

}  // namespace

Bench::Bench(const BenchSettings& settings, std::unique_ptr<Cell> cell, Spectrum spectrum,
             std::optional<Neighbour> neighbour, const CellMaker& make_further)
    : settings_(settings),
      spectrum_(std::move(spectrum)),
      circuit_(settings.circuit),
      wire_(settings.loopback_flaws, settings.seed),
      chatter_(settings.seed, 21),
      pickup_(settings.pickup, settings.seed) {
  const LightSource light(settings.glow_tube, settings.led_droop);
  sources_.reserve(settings.leds.size());
  for (const Led& led : settings.leds) {
    sources_.push_back({led, light, mean_over(led, spectrum_),
                        neighbour ? mean_over(led, neighbour->spectrum) : 0});
  }
  if (sources_.empty()) {
    sources_.push_back({{.wavelengths_nm = {kLedWavelengthNm},
                         .photons = {1},
                         .peak_nm = kLedWavelengthNm,
                         .through_wedge = settings.led_through_wedge,
                         .through_shutter = settings.led_through_shutter},
                        light});
  }
  electrodes_.reserve(1 + settings.further_inputs.size());
  electrodes_.push_back({{std::move(cell), std::move(neighbour)},
                         {.input = 0, .gain = settings.gain, .offset_mv = settings.offset_mv},
                         Noise(settings.seed, 2)});
  for (const FurtherInput& input : settings.further_inputs) {
    const std::uint64_t seed = settings.seed + input.input * kSeedStride;
    electrodes_.push_back({make_further(seed), input, Noise(seed, 2)});
  }
  update_transmission();
  amplify();
  previous_response_v_ = response_v();
}

void Bench::set_output(std::size_t output, double share) {
  if (output == settings_.current_output && settings_.na_per_v != 0) {
    current_share_ = share - 0.5;
    // A clamp takes no command of current.
    if (!settings_.clamped) {
      circuit_.set_current_na(current_share_ * settings_.output_range_v * settings_.na_per_v);
    }
  }
  drive_ = 0;
  for (Source& source : sources_) {
    if (source.led.output == output) {
      source.drive = share;
      if (!settings_.loopback_flaws.crosstalk) source.light.set_drive(share);
    }
    drive_ += source.drive;
  }
  if (settings_.loopback) {
    const double span_v = settings_.signed_inputs ? settings_.output_range_v : settings_.range_v;
    wire_.drive((drive_ + current_share_) * span_v, time_s_);
    amplify();
  }
  if (light_watcher_) light_watcher_();
}

void Bench::set_polariser_deg(double degrees) {
  const double degree = settings_.beam_polarisation;
  passed_ = (1 + degree * std::cos(degrees * std::numbers::pi / 90)) / (1 + degree);
  polarised_ = settings_.view.through_polariser(degrees);
  update_transmission();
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
  if (const std::optional<Neighbour>& neighbour = electrodes_.front().impaled.neighbour) {
    neighbour_absorptance_ = neighbour->spectrum(*wavelength_nm);
  }
  update_transmission();
}

void Bench::update_transmission() {
  const auto transmission = [this](double wavelength_nm) {
    if (const std::vector<double>& filters = settings_.neutral_filters; !filters.empty()) {
      const double place =
          wedge_steps_ / Wedge::kStepsPerTurn * static_cast<double>(filters.size());
      return std::pow(10.0,
                      -filters[static_cast<std::size_t>(std::lround(place)) % filters.size()]);
    }
    if (!settings_.has_wedge) return 1.0;
    return std::pow(10.0, -settings_.wedge.density(wedge_steps_, wavelength_nm));
  };
  for (Source& source : sources_) {
    source.transmission =
        passed_ * (source.led.through_wedge ? transmission(source.led.peak_nm) : 1);
  }
  lamp_transmission_ = passed_ * transmission(wavelength_nm_.value_or(kLedWavelengthNm));
}

void Bench::advance(double interval_s) {
  // A turning wedge is taken at the middle of the interval.
  const auto turn_half = [&] {
    if (!settings_.wedge_turn_s || troubles_.wedge_jammed) return;
    set_wedge_steps(wedge_steps_ + Wedge::kStepsPerTurn * interval_s / *settings_.wedge_turn_s / 2);
  };
  turn_half();
  const double lamp = kLampLevel * k_ * lamp_transmission_ * shutter_.advance(interval_s);
  double absorbed = lamp * absorptance_;
  double by_neighbour = lamp * neighbour_absorptance_;
  for (const Source& source : sources_) {
    const double level = level_of(source);
    absorbed += level * source.absorptance;
    by_neighbour += level * source.neighbour_absorptance;
  }
  const double seen = polarised_ * aimed_;
  for (Electrode& electrode : electrodes_) {
    Impaled& impaled = electrode.impaled;
    impaled.cell->advance(seen * absorbed, interval_s);
    if (impaled.neighbour) impaled.neighbour->cell->advance(seen * by_neighbour, interval_s);
  }
  circuit_.advance(interval_s, !troubles_.cell_lost);
  turn_half();
  pickup_.advance(drive_, interval_s);
  time_s_ += interval_s;
  previous_response_v_ = response_v();
  amplify();
  monitor_noise_v_ = kMonitorNoiseV * electrodes_.front().noise.gaussian();
  if (settings_.comparator_chatter_mv > 0) {
    chatter_v_ = settings_.gain * settings_.comparator_chatter_mv / 1000 * chatter_.gaussian();
  }
}

void Bench::amplify() {
  if (settings_.loopback) {
    for (Electrode& electrode : electrodes_) electrode.volts = wire_.volts(time_s_);
    return;
  }
  const double pickup_mv = pickup_.mv(time_s_);
  Electrode& first = electrodes_.front();
  double first_mv = troubles_.cell_lost ? 0 : potential_mv(first.impaled);
  first_mv += pickup_mv + circuit_.added_mv();
  if (troubles_.test_pulse) first_mv += kTestPulseMv;
  first.volts = amplified_v(first, troubles_.clipped ? HUGE_VAL : first_mv);
  for (Electrode& further : std::span(electrodes_).subspan(1)) {
    further.volts = amplified_v(further, potential_mv(further.impaled) + pickup_mv);
  }
}

double Bench::amplified_v(Electrode& electrode, double electrode_mv) {
  const double limit_mv = settings_.amplifier_limit_mv;
  const double input_mv = std::clamp(electrode_mv + settings_.noise_mv * electrode.noise.gaussian(),
                                     -limit_mv, limit_mv);
  return middle_v() + electrode.amplifier.gain * (input_mv - electrode.amplifier.offset_mv) / 1000;
}

double Bench::monitor_v() const {
  const double light = source_level() + kMonitorLampShare * k_ * shutter_.opening();
  return kMonitorDarkV + kMonitorVoltsPerLevel * light + monitor_noise_v_ +
         settings_.loopback_flaws.crosstalk.value_or(0) * response_v();
}

bool Bench::is_wired(std::size_t input) const {
  return input == 1 || std::ranges::any_of(electrodes_, [&](const Electrode& electrode) {
           return electrode.amplifier.input == input;
         });
}

double Bench::input_v(std::size_t input) const {
  if (input == 1) return monitor_v();
  for (const Electrode& electrode : electrodes_) {
    if (electrode.amplifier.input == input) return electrode.volts;
  }
  return middle_v();
}

double Bench::source_level() const {
  double level = 0;
  for (const Source& source : sources_) level += source.light.light();
  return level;
}

double Bench::level_of(const Source& source) const {
  return source.light.light() * source.led.full_level * source.transmission *
         (source.led.through_shutter ? shutter_.opening() : 1);
}

double Bench::led_level() const {
  double level = 0;
  for (const Source& source : sources_) level += level_of(source);
  return level;
}

double Bench::led_level(double (*weight)(double)) const {
  double sum = 0;
  for (const Source& source : sources_) {
    if (const double level = level_of(source); level > 0)
      sum += level * mean_over(source.led, weight);
  }
  return sum;
}

double Bench::crossing_share() const {
  const double rise_v = response_v() - previous_response_v_;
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
