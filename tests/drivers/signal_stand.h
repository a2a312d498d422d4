// The host's Board on a pseudo-terminal, with all that it hears kept.
#pragma once

#include <functional>
#include <memory>
#include <vector>

#include "drivers/board.h"
#include "drivers/signal_program.h"
#include "firmware-sim/boards/native/native_board.h"
#include "firmware-sim/simulator/pseudo_terminal.h"

namespace photorig::test {

using Levels = std::vector<std::uint16_t>;

class SignalHost final : StreamListener {
 public:
  // `turn` is called between the turns of the host's loop.
  explicit SignalHost(const BoardSpec& spec, std::function<void()> turn = [] {});

  BoardInfo connect();
  // Offers protocol 2, connects, starts and clears.
  void start(const SignalSettings& settings);
  bool enqueue(const std::vector<SignalSegment>& segments);
  // Returns when the last of them has been recorded.
  void play(const std::vector<SignalSegment>& segments);
  void run(Task<> task);
  // Throws if that does not come about.
  void run_until(const std::function<bool()>& condition);

  const Mark* find(wire::MarkKind kind, SegmentNumber segment) const;
  // One channel, from the segment's first sample on.
  Levels recorded(std::size_t channel, SegmentNumber segment, std::size_t samples) const;

 private:
  void on_samples(SampleIndex first, std::span<const std::uint16_t> block) override;
  void on_lost_samples(SampleIndex /*first*/, std::int64_t count) override {
    lost_samples += count;
  }
  void on_mark(const Mark& mark) override { marks_.push_back(mark); }
  void on_lost_marks() override {}
  void on_progress(SegmentNumber /*first_unfinished*/) override {}

  std::shared_ptr<EventLoop> loop_ = make_event_loop();
  std::function<void()> turn_;
  std::vector<Mark> marks_;
  Levels codes_;
  std::size_t channels_ = kPairChannels;

 public:
  Board board;
  std::int64_t lost_samples = 0;
};

// With the native board at the far end, on the same thread. Its time does not follow the wall
// clock, and stops a little after the host's last word.
class SignalStand {
 public:
  using Line = std::function<std::string(std::string)>;

  // Without `wiring`, the board is of protocol 1.
  explicit SignalStand(std::optional<sim::SignalWiring> wiring);

  void let_pass(double interval_s);

  sim::PseudoTerminal terminal;
  sim::Bench bench;
  std::vector<sim::SignalWiring::Codes> outputs;  // as the probe has seen them
  std::unique_ptr<sim::SimulatedBoard> native;
  SignalHost host;
  Line to_board = std::identity();
  Line to_host = std::identity();
  bool lockstep = true;  // the board waits for its program and its levels

 private:
  void turn();

  std::string unsent_;
  double silence_s_ = 0;
};

}  // namespace photorig::test
