#include "tests/drivers/signal_stand.h"

#include <algorithm>

#include "firmware-sim/simulator/simulation_settings.h"

namespace photorig::test {
namespace {

using namespace std::chrono_literals;

constexpr double kTurnS = 0.005;
constexpr double kLeadS = 0.1;

template <class Value>
Task<> keep(Task<Value> task, Value& value) {
  value = co_await std::move(task);
}

sim::Bench make_bench() {
  const Settings simulation = sim::parse_simulation(load_rig_text("sim:bee-blue"));
  return {{}, sim::make_cell(simulation, 1), sim::make_spectrum(simulation, ".")};
}

}  // namespace

SignalHost::SignalHost(const BoardSpec& spec, std::function<void()> turn)
    : turn_(std::move(turn)), board(*loop_, spec, *this, [] {}) {}

void SignalHost::run(Task<> task) {
  const auto outcome = std::make_shared<std::optional<std::exception_ptr>>();
  spawn(*loop_, std::move(task), [outcome](const std::exception_ptr& error) { *outcome = error; });
  run_until([&] { return outcome->has_value(); });
  if (**outcome) std::rethrow_exception(**outcome);
}

void SignalHost::run_until(const std::function<bool()>& condition) {
  const WallTime deadline = WallClock::now() + 60s;
  while (!condition()) {
    if (WallClock::now() > deadline) throw std::logic_error("the test waited in vain");
    run_to_end(*loop_, sleep_for(*loop_, 200us));
    turn_();
  }
}

BoardInfo SignalHost::connect() {
  BoardInfo info;
  run(keep(board.connect(), info));
  return info;
}

void SignalHost::start(const SignalSettings& settings) {
  board.offer_signals();
  connect();
  channels_ = settings.inputs.count();
  run(board.start_signals(settings));
  run(board.clear());
}

bool SignalHost::enqueue(const std::vector<SignalSegment>& segments) {
  bool taken = false;
  run(keep(board.enqueue_signals(segments), taken));
  return taken;
}

void SignalHost::play(const std::vector<SignalSegment>& segments) {
  if (!enqueue(segments)) throw std::runtime_error("the board has halted");
  run_until([&] {
    const Mark* end = find(wire::MarkKind::kSegmentEnd, board.next_segment() - 1);
    return !board.ready() || (end != nullptr && board.next_sample() >= end->sample);
  });
}

const Mark* SignalHost::find(wire::MarkKind kind, SegmentNumber segment) const {
  const auto found = std::ranges::find_if(
      marks_, [&](const Mark& mark) { return mark.kind == kind && mark.segment == segment; });
  return found == marks_.end() ? nullptr : &*found;
}

Levels SignalHost::recorded(std::size_t channel, SegmentNumber segment, std::size_t samples) const {
  const Mark* start = find(wire::MarkKind::kSegmentStart, segment);
  if (start == nullptr) throw std::runtime_error("the segment has not begun");
  Levels levels(samples);
  auto sample = static_cast<std::size_t>(start->sample);
  for (std::uint16_t& level : levels) level = codes_.at(sample++ * channels_ + channel);
  return levels;
}

void SignalHost::on_samples(SampleIndex first, std::span<const std::uint16_t> block) {
  codes_.resize(static_cast<std::size_t>(first) * channels_);
  codes_.insert(codes_.end(), block.begin(), block.end());
}

SignalStand::SignalStand(std::optional<sim::SignalWiring> wiring)
    : bench(make_bench()),
      host({.device = {.role = "board", .port = terminal.path()}}, [this] { turn(); }) {
  const sim::BoardSettings settings{.adc_bits = 16};
  if (wiring) {
    wiring->probe = [this](const sim::SignalWiring::Codes& codes) { outputs.push_back(codes); };
    native = sim::make_native_board(bench, settings, *wiring);
  } else {
    native = sim::make_native_board(bench, settings);
  }
}

void SignalStand::let_pass(double interval_s) {
  const bool was_lockstep = std::exchange(lockstep, false);
  const double end_s = bench.time_s() + interval_s;
  host.run_until([&] { return bench.time_s() >= end_s; });
  lockstep = was_lockstep;
}

void SignalStand::turn() {
  std::string heard;
  for (std::string more = terminal.read(); !more.empty(); more = terminal.read()) heard += more;
  if (!heard.empty()) silence_s_ = 0;
  native->receive(to_board(heard));
  if (unsent_.empty() && silence_s_ < kLeadS) silence_s_ += native->run(kTurnS, lockstep);
  unsent_ += to_host(std::exchange(native->output(), {}));
  terminal.write(unsent_);
}

}  // namespace photorig::test
