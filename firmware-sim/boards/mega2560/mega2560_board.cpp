#include "firmware-sim/boards/mega2560/mega2560_board.h"

#include <fmt/format.h>

#include <utility>

#include "firmware-sim/boards/mega2560/arduino.h"

namespace photorig::sim {
namespace {

// The comparator sees a new value of the noisy response this often: about once a sample, as on the
// native board, but drifting through every phase of the tick.
constexpr Cycle kComparatorCycles = 3163;

// The USB bridge keeps what the chip says while nobody listens, and hands it to the next host after
// that has opened the port and flushed it.
constexpr std::size_t kBridgeBytes = 128;
constexpr double kBridgeDelayS = 0.06;

// The bench is brought up to the chip's present whenever one of them acts on the other.
class Mega2560Board final : public SimulatedBoard, private Wiring {
 public:
  Mega2560Board(Bench& bench, const BoardSettings& settings, std::span<const std::uint8_t> flash)
      : bench_(bench),
        settings_(settings),
        converter_(Adc::kBits, bench.range_v(), settings.seed),
        arduino_(flash, *this),
        comparison_(arduino_.processor().add_alarm([this] { compare(); })),
        bridge_empties_(
            arduino_.processor().add_alarm([this] { output_ += std::exchange(unheard_, {}); })) {
    comparison_.set(kComparatorCycles);
  }

  void reset() override { arduino_.reset(); }
  void hang() override {
    if (!arduino_.processor().held()) arduino_.processor().hang(false);
  }
  void port_opened() override {
    reset();
    bridge_empties_.set(arduino_.processor().now() + cycles(kBridgeDelayS));
  }
  bool resets_when_opened() const override { return true; }
  bool booting() const override { return arduino_.in_bootloader(); }

  void receive(std::string_view bytes) override {
    // The chip waits for its first host. One whose open() went unnoticed finds it running.
    if (arduino_.processor().held() && !booting()) arduino_.start_program();
    arduino_.receive(bytes);
    // A host that speaks also listens.
    unheard_.clear();
  }

  std::string& output() override { return output_; }

  double run(double interval_s, bool /*wait_for_program*/) override {
    Processor& processor = arduino_.processor();
    if (processor.held() && !booting()) return 0;
    const Cycle start = processor.now();
    processor.run_until(start + cycles(interval_s) + 1);
    catch_up();
    const std::string said = std::exchange(arduino_.usart().output(), {});
    output_ += said;
    unheard_.append(said, 0, kBridgeBytes - unheard_.size());
    warn_of_broken_rules();
    return seconds(processor.now() - start);
  }

 private:
  void warn_of_broken_rules() {
    for (const std::string& rule : arduino_.processor().broken_rules()) {
      if (!told_rules_.insert(rule).second) continue;
      fmt::print(stderr, "photorig-sim: warning: a real chip may behave otherwise: {}\n", rule);
    }
  }

  double bench_lag_s() { return seconds(arduino_.processor().now() - bench_at_); }

  Bench& catch_up() {
    if (const double lag_s = bench_lag_s(); lag_s > 0) bench_.advance(lag_s);
    bench_at_ = arduino_.processor().now();
    return bench_;
  }

  void compare() {
    arduino_.set_comparator(catch_up().comparator_high());
    comparison_.set(comparison_.when() + kComparatorCycles);
  }

  void set_drive(double share) override {
    if (settings_.drives_light) catch_up().set_drive(share);
  }
  void set_threshold(double share) override {
    bench_.set_threshold_v(share * bench_.range_v());
    arduino_.set_comparator(bench_.comparator_high());
  }
  void set_shutter(bool open) override {
    if (settings_.drives_shutter) catch_up().set_shutter(open);
  }
  // The trigger output is wired back to the trigger input.
  void set_trigger(bool high) override { trigger_ = high; }
  bool trigger_input() override { return trigger_ || bench_.trigger_input(); }
  void set_step(bool high, bool forward) override {
    if (high) catch_up().step_wedge(forward);
  }

  std::uint16_t convert(int input, double carried) override {
    catch_up();
    double input_v = 0;
    if (input == mega2560::kResponseInput) input_v = bench_.response_v();
    if (input == mega2560::kMonitorInput) input_v = bench_.monitor_v();
    held_v_ = input_v + carried * (held_v_ - input_v);
    return converter_.convert(held_v_);
  }
  bool wedge_at_home() override { return bench_.wedge_at_home(); }
  std::uint16_t wedge_lines() override { return bench_.wedge_lines(bench_lag_s()); }
  std::uint16_t k_lines() override { return bench_.k_lines(); }

  Bench& bench_;
  BoardSettings settings_;
  Converter converter_;
  Arduino arduino_;
  Processor::Alarm& comparison_;
  Processor::Alarm& bridge_empties_;
  std::string output_;
  std::string unheard_;
  std::set<std::string> told_rules_;
  Cycle bench_at_ = 0;
  double held_v_ = 0;
  bool trigger_ = false;
};

}  // namespace

std::unique_ptr<SimulatedBoard> make_mega2560_board(Bench& bench, const BoardSettings& settings,
                                                    std::span<const std::uint8_t> flash) {
  return std::make_unique<Mega2560Board>(bench, settings, flash);
}

}  // namespace photorig::sim
