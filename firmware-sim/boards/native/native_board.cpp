#include "firmware-sim/boards/native/native_board.h"

#include <bit>
#include <cmath>
#include <cstring>
#include <optional>
#include <vector>

#include "firmware-sim/firmware/firmware.h"

namespace photorig::sim {
namespace {

constexpr std::uint32_t kTickHz = 1'000'000;
constexpr std::uint16_t kMonitorSkewTicks = 10;
constexpr int kThresholdBits = 12;
constexpr double kPortReadS = 2e-6;
constexpr double kBootNoiseBytesPerS = 1000;
// The host can follow a counter that leaps by less than half a turn.
constexpr std::int64_t kLongestSkipSamples = 1 << 30;

// The firmware's view of the bench, but for the light and the inputs.
class NativeHardware {
 public:
  static constexpr std::uint8_t kMaxStepsPerSample = 64;

  NativeHardware(Bench& bench, const BoardSettings& settings)
      : bench_(bench),
        settings_(settings),
        converter_(settings.adc_bits, bench.range_v(), settings.seed, settings.has_noisy_inputs) {}

  static wire::Identity identity() {
    wire::Identity identity;
    std::memcpy(identity.name, "native", sizeof "native");
    identity.tick_hz = kTickHz;
    identity.min_rate_hz = 20;
    identity.max_rate_hz = 50000;
    identity.skew_ticks[1] = kMonitorSkewTicks;
    return identity;
  }
  std::uint8_t adc_bits() const { return static_cast<std::uint8_t>(settings_.adc_bits); }

  bool receive(std::uint8_t& byte) {
    if (next_input == input.size()) return false;
    byte = static_cast<std::uint8_t>(input[next_input++]);
    return true;
  }
  void send(const std::uint8_t* bytes, std::uint8_t count) {
    output.append(reinterpret_cast<const char*>(bytes), count);
  }

  void start_sampling(std::uint16_t period) {
    period_ticks = period;
    samples_to_skip = settings_.skipped_samples;
  }
  static void hold_samples() {}
  static void release_samples() {}
  std::uint16_t ticks() const { return now_ticks; }

  void set_shutter(bool open) {
    if (settings_.drives_shutter) bench_.set_shutter(open);
  }
  // The trigger output is wired back to the trigger input.
  void set_sweep_trigger(bool high) { trigger_ = high; }
  bool trigger_input() const { return trigger_ || bench_.trigger_input(); }

  void set_threshold(std::uint16_t share) {
    const int code = share >> (16 - kThresholdBits);
    bench_.set_threshold_v(bench_.range_v() * code / double{1U << kThresholdBits});
  }
  bool comparator_high() const { return bench_.comparator_high(); }
  // False, and not armed, if the line is past the threshold already.
  bool arm_comparator(bool falling) {
    falling_ = falling;
    armed_ = comparator_high() == falling;
    return armed_;
  }
  void disarm_comparator() { armed_ = false; }
  bool comparator_fires() const { return armed_ && comparator_high() != falling_; }

  void step_wedge(bool forward) { bench_.step_wedge(forward); }
  bool wedge_at_home() const { return bench_.wedge_at_home(); }
  std::uint16_t wedge_lines() {
    offset_s += kPortReadS;
    return bench_.wedge_lines(offset_s - kPortReadS);
  }
  std::uint16_t k_lines() const { return bench_.k_lines(); }

  std::string input;
  std::size_t next_input = 0;
  std::string output;
  std::uint16_t period_ticks = 0;  // 0 until the host starts a stream
  std::uint16_t now_ticks = 0;
  std::int64_t samples_to_skip = 0;
  double offset_s = 0;  // the firmware's present, relative to the bench's

 protected:
  std::uint16_t response_code() {
    const int code = converter_.convert(bench_.response_v());
    const int slip = settings_.slipped_bits;
    const int slipped = slip >= 0 ? code << slip : code >> -slip;
    return static_cast<std::uint16_t>(slipped & ((1 << settings_.adc_bits) - 1));
  }

  Bench& bench_;
  BoardSettings settings_;
  Converter converter_;

 private:
  bool trigger_ = false;
  bool armed_ = false;
  bool falling_ = false;
};

// Of protocol 1.
class LightHardware : public NativeHardware {
 public:
  static constexpr std::uint8_t kDacBits = 12;

  using NativeHardware::NativeHardware;

  void load_drive(std::uint16_t code) { drive_ = code; }
  void latch_drive() {
    if (settings_.drives_light) bench_.set_drive(drive_ / double{1U << kDacBits});
  }

  // The monitor is converted just after the outputs have changed, and so sees the new light.
  template <class Player>
  void convert(Player& player) {
    const std::uint16_t response = response_code();
    player.record(response, converter_.convert(bench_.monitor_v()));
  }

 private:
  std::uint16_t drive_ = 0;
};

// Of protocol 2, with the limits of a small board on full-speed USB.
template <std::uint8_t DacBits, std::uint8_t CurrentOutput>
class SignalHardware : public NativeHardware {
 public:
  static constexpr std::uint8_t kDacBits = DacBits;
  static constexpr std::uint8_t kInputs = wire::kMaxInputs;
  static constexpr std::uint8_t kOutputs = wire::kMaxOutputs;
  static constexpr std::uint32_t kSignedOutputs = 1U << CurrentOutput;
  static constexpr std::uint8_t kMaxChanges = 4;
  static constexpr std::uint32_t kFeedMemory = 1U << 15;

  SignalHardware(Bench& bench, const BoardSettings& settings, SignalWiring wiring)
      : NativeHardware(bench, settings), wiring_(std::move(wiring)) {
    // The first two share a converter, whose noise thus owes nothing to the others.
    for (std::size_t input = 2; input < kInputs; ++input) {
      if (!bench.is_wired(input)) continue;
      further_.emplace_back(
          input, Converter(settings.adc_bits, bench.range_v(), settings.seed + (input << 40),
                           settings.has_noisy_inputs));
    }
  }

  wire::Description description() const {
    // The bench's amplifiers shift their signals, as for the response.
    std::uint8_t signed_inputs = 0xFC;
    for (const auto& wired : further_)
      signed_inputs &= static_cast<std::uint8_t>(~(1U << wired.first));
    return {.signed_inputs = signed_inputs,
            .max_codes_per_s = 400'000,
            .max_levels_per_s = 100'000,
            .skew_ticks = {0, kMonitorSkewTicks}};
  }

  void load_output(std::uint8_t number, std::uint16_t code) {
    loaded_[number] = code;
    unlatched_ |= 1U << number;
  }
  void load_drive(std::uint16_t code) { load_output(0, code); }
  void latch_drive() {
    latched_ = loaded_;
    for (unlatched_ &= ~1U; unlatched_ != 0; unlatched_ &= unlatched_ - 1) {
      const auto number = static_cast<std::size_t>(std::countr_zero(unlatched_));
      bench_.set_output(number, latched_[number] / double{1U << kDacBits});
    }
    if (settings_.drives_light) bench_.set_drive(latched_[0] / double{1U << kDacBits});
    if (wiring_.probe) wiring_.probe(latched_);
  }

  template <class Player>
  void convert(Player& player) {
    const int unresolved_bits = 16 - settings_.adc_bits;
    std::array<std::uint16_t, kInputs> codes{};
    codes.fill(static_cast<std::uint16_t>(wire::kSignedZero >> unresolved_bits));
    codes[0] = response_code();
    codes[1] = converter_.convert(bench_.monitor_v());
    for (auto& [input, converter] : further_)
      codes[input] = converter.convert(bench_.input_v(input));
    for (std::size_t i = 0; i < kInputs; ++i) {
      if (const std::optional<std::uint8_t>& source = wiring_.loopback[i]) {
        codes[i] =
            static_cast<std::uint16_t>(latched_.at(*source) << (16 - kDacBits) >> unresolved_bits);
      }
    }
    player.record(codes.data());
  }

 private:
  SignalWiring wiring_;
  SignalWiring::Codes loaded_{};
  SignalWiring::Codes latched_{};
  std::uint32_t unlatched_ = 0;  // a bit for each output
  std::vector<std::pair<std::size_t, Converter>> further_;
};

template <class Hardware>
class NativeBoard final : public SimulatedBoard {
 public:
  NativeBoard(Bench& bench, const BoardSettings& settings, Hardware hardware)
      : bench_(bench),
        hardware_(std::move(hardware)),
        boot_noise_(settings.seed, 22),
        boot_noise_s_(settings.boot_noise_s) {
    firmware_.emplace(hardware_).boot();
  }

  void reset() override {
    firmware_.emplace(hardware_).player().halt(wire::State::kHaltedAtBoot);
    hardware_.period_ticks = 0;
    hardware_.output.clear();
    boot_left_s_ = boot_noise_s_;
    if (!booting()) firmware_->boot();
  }
  void starve() override { starving_ = true; }
  bool resets_when_opened() const override { return boot_noise_s_ > 0; }
  bool booting() const override { return boot_left_s_ > 0; }

  void receive(std::string_view bytes) override {
    if (booting()) return;
    hardware_.input = bytes;
    hardware_.next_input = 0;
    firmware_->poll();
  }

  std::string& output() override { return hardware_.output; }

  double run(double interval_s, bool wait_for_program) override {
    if (booting()) return babble(std::min(interval_s, boot_left_s_));
    if (hardware_.period_ticks == 0) {
      if (wait_for_program) return 0;
      bench_.advance(interval_s);
      return interval_s;
    }
    const double period_s = static_cast<double>(hardware_.period_ticks) / kTickHz;
    double passed_s = 0;
    while (passed_s < interval_s && (!wait_for_program || can_play())) {
      take_sample(period_s);
      firmware_->poll();
      passed_s += period_s;
    }
    return passed_s;
  }

 private:
  bool can_play() {
    return firmware_->player().has_program() && (starving_ || !firmware_->player().lacks_levels());
  }

  // The levels go on being lost until one is missed, so that none is ever played out of its turn.
  void prepare_starved() {
    auto& player = firmware_->player();
    if constexpr (requires { Hardware::kFeedMemory; }) {
      while (player.signals().feed.size() > 0) player.signals().feed.take();
    }
    const bool was_ready = player.state() == wire::State::kReady;
    player.prepare();
    starving_ = !was_ready || player.state() != wire::kHaltedByDryFeed;
  }

  double babble(double interval_s) {
    bench_.advance(interval_s);
    for (auto bytes = std::lround(interval_s * kBootNoiseBytesPerS); bytes > 0; --bytes) {
      hardware_.output += static_cast<char>(static_cast<int>(boot_noise_.uniform() * 256));
    }
    boot_left_s_ -= interval_s;
    if (!booting()) firmware_->boot();
    return interval_s;
  }

  void skip_samples() {
    const std::int64_t count = std::min(hardware_.samples_to_skip, kLongestSkipSamples);
    firmware_->player().skip_samples(static_cast<std::uint32_t>(count));
    hardware_.samples_to_skip -= count;
  }

  void take_sample(double period_s) {
    if (hardware_.samples_to_skip > 0) skip_samples();
    auto& player = firmware_->player();
    const std::uint16_t tick = hardware_.now_ticks;
    hardware_.offset_s = 0;
    if (starving_) {
      prepare_starved();
    } else {
      player.prepare();
    }
    player.switch_outputs();
    player.commit(tick);
    hardware_.convert(player);
    bench_.advance(period_s);
    if (hardware_.comparator_fires()) {
      const double share = bench_.crossing_share();
      hardware_.offset_s = (share - 1) * period_s;
      hardware_.now_ticks =
          static_cast<std::uint16_t>(tick + std::lround(share * hardware_.period_ticks));
      player.on_comparator();
    }
    hardware_.now_ticks = static_cast<std::uint16_t>(tick + hardware_.period_ticks);
  }

  Bench& bench_;
  Hardware hardware_;
  Noise boot_noise_;
  double boot_noise_s_;
  double boot_left_s_ = 0;
  bool starving_ = false;
  std::optional<firmware::Firmware<Hardware>> firmware_;
};

template <class Hardware, class... Wiring>
std::unique_ptr<SimulatedBoard> board_with(Bench& bench, const BoardSettings& settings,
                                           const Wiring&... wiring) {
  return std::make_unique<NativeBoard<Hardware>>(bench, settings,
                                                 Hardware(bench, settings, wiring...));
}

template <std::uint8_t DacBits>
std::unique_ptr<SimulatedBoard> signal_board(Bench& bench, const BoardSettings& settings,
                                             const SignalWiring& wiring) {
  using Usual = SignalHardware<DacBits, SignalWiring::kCurrentOutput>;
  using Spare = SignalHardware<DacBits, SignalWiring::kSpareCurrentOutput>;
  return wiring.has_spare_current ? board_with<Spare>(bench, settings, wiring)
                                  : board_with<Usual>(bench, settings, wiring);
}

}  // namespace

std::unique_ptr<SimulatedBoard> make_native_board(Bench& bench, const BoardSettings& settings) {
  return board_with<LightHardware>(bench, settings);
}

std::unique_ptr<SimulatedBoard> make_native_board(Bench& bench, const BoardSettings& settings,
                                                  const SignalWiring& wiring) {
  return settings.has_coarse_outputs
             ? signal_board<LightHardware::kDacBits>(bench, settings, wiring)
             : signal_board<16>(bench, settings, wiring);
}

}  // namespace photorig::sim
