// The flashable image on the emulated chip, with a probe on every pin and a host that lives in the
// chip's own time.
#pragma once

#include <array>
#include <deque>
#include <optional>
#include <vector>

#include "drivers/stream_decoder.h"
#include "firmware-sim/boards/mega2560/arduino.h"
#include "firmware-sim/boards/mega2560/image.h"

namespace photorig::test {

using sim::Cycle;

constexpr Cycle kCyclesPerUs = 16;
constexpr Cycle kCyclesPerTick = 8;
constexpr std::uint16_t kPeriodTicks = 400;  // 5 kHz
constexpr Cycle kPeriodCycles = kPeriodTicks * kCyclesPerTick;
// The emulator changes a pin at the start of an instruction and has no input synchroniser.
// Latencies are reported with this much added.
constexpr Cycle kUnmodelledCycles = 5;

inline double microseconds(Cycle cycles) { return static_cast<double>(cycles) / kCyclesPerUs; }

struct Change {
  Cycle cycle = 0;
  double value = 0;
};
using Trace = std::vector<Change>;

// The value after the last change up to `cycle`.
double value_at(const Trace& trace, Cycle cycle);

enum class Traffic {
  kSilent,
  kPings,
  kFull,  // while segments wait, a longest command follows each acknowledgement at once
};

class TestStand final : private sim::Wiring, private StreamListener {
 public:
  // Boots the chip. Whatever runs it throws once the image has broken one of the chip's rules.
  explicit TestStand(const std::filesystem::path& image = sim::mega2560_image_path(),
                     sim::InputFilter filter = {});

  // Starts a stream from sample 0, and makes the board ready for a program.
  void start(std::uint16_t period_ticks = kPeriodTicks, std::uint16_t wedge_acceleration = 0xFFFF);
  // Queues segments here. They go to the board as it has room.
  void play(const wire::Segment& segment) { unsent_.push_back(segment); }
  void run_for(double interval_s);
  void run_program();
  void send(wire::Type type);
  template <class Message>
  wire::Result command(const Message& message) {
    wire::begin_frame(command_, ++sequence_, message);
    issue_command();
    while (!result_) turn();
    return *result_;
  }

  Cycle now() { return arduino.processor().now(); }
  // When the timer's count reaches the sample, by arithmetic from the moment it was started.
  Cycle tick_of(SampleIndex sample) const;
  SampleIndex sample_at(Cycle cycle) const;
  // The longest that any change in the trace came after the tick before it.
  Cycle worst_delay(const Trace& trace) const;
  std::vector<Mark> marks_of(wire::MarkKind kind) const;

  sim::Arduino arduino;
  Traffic traffic = Traffic::kFull;

  // Into the board.
  std::function<std::uint16_t(int input)> code = [](int) { return 0; };
  std::function<std::uint16_t()> wedge_code = [] { return 0; };
  std::uint16_t k_code = 0;
  bool trigger_in = false;
  int wedge_steps = 0;  // home is at 0 and below

  // Out of it.
  Trace drive;
  Trace threshold;
  Trace shutter;
  Trace trigger;
  Trace step;
  std::function<void()> on_trigger = [] {};

  // What the host has heard.
  std::vector<wire::Identity> identities;
  wire::Status status;
  std::vector<std::uint16_t> codes;
  std::vector<Mark> marks;
  std::int64_t lost_samples = 0;
  std::int64_t lost_marks = 0;
  std::int64_t damaged_frames = 0;
  std::int64_t repeated_commands = 0;
  std::int64_t bytes_from_board = 0;

  // From a tick to the end of the work for the next one.
  Cycle longest_work = 0;

 private:
  void set_drive(double share) override { drive.push_back({now(), share}); }
  void set_threshold(double share) override { threshold.push_back({now(), share}); }
  void set_shutter(bool open) override { shutter.push_back({now(), open ? 1.0 : 0.0}); }
  void set_trigger(bool high) override;
  void set_step(bool high, bool forward) override;
  std::uint16_t convert(int input, double carried) override;
  bool trigger_input() override { return trigger_in; }
  bool wedge_at_home() override { return wedge_steps <= 0; }
  std::uint16_t wedge_lines() override { return wedge_code(); }
  std::uint16_t k_lines() override { return k_code; }

  void on_samples(SampleIndex first, std::span<const std::uint16_t> block) override;
  void on_lost_samples(SampleIndex /*first*/, std::int64_t count) override {
    lost_samples += count;
  }
  void on_mark(const Mark& mark) override;
  void on_lost_marks() override { ++lost_marks; }
  void on_progress(SegmentNumber /*first_unfinished*/) override {}

  void watch_registers();
  void turn();
  void take_frame();
  void enqueue_if_room();
  void issue_command();
  void transmit(const wire::FrameWriter& frame);

  StreamDecoder decoder_{*this};
  wire::FrameReader reader_;
  wire::FrameWriter command_;
  std::optional<wire::Result> result_ = wire::Result::kDone;
  std::deque<wire::Segment> unsent_;
  SegmentNumber sent_segments_ = 0;
  SegmentNumber ended_segments_ = 0;
  Cycle timer_started_at_ = 0;
  Cycle period_cycles_ = kPeriodCycles;
  Cycle commanded_at_ = 0;
  Cycle pinged_at_ = 0;
  std::optional<Cycle> work_tick_;
  double held_code_ = 0;
  std::uint8_t sequence_ = 0;
};

}  // namespace photorig::test
