// The board's end of the wire: any bytes from the host, and any state of its input lines.
#include <bitset>
#include <utility>

#include "tests/fuzz/line_script.h"
#include "tests/support/bare_board.h"

namespace photorig::fuzz {
namespace {

using test::Pins;
using wire::Segment;

class Stand {
 public:
  void hear(std::string_view bytes) {
    board_.hear(bytes);
    check_outputs();
  }

  // Sets the input lines, and lets some samples pass.
  void pass(Script script) {
    const int samples = script.byte();
    const std::bitset<8> inputs = script.byte();
    pins_.trigger = inputs[0];
    pins_.at_home = inputs[1];
    pins_.flicker = inputs[2] ? 1 : 0;
    pins_.lines = static_cast<std::uint16_t>(script.number(2) & 0xFFF);
    if (std::exchange(pins_.comparator_high, inputs[3]) != inputs[3] && pins_.armed) {
      board_.firmware.player().on_comparator();
      insist(!pins_.shutter_open, "the comparator closes the shutter");
    }
    const auto code = static_cast<std::uint16_t>(script.number(2) & 0x3FF);
    const bool main_loop_runs = !inputs[4];
    for (int i = 0; i < samples && pins_.period_ticks > 0; ++i) {
      take_sample(code);
      if (main_loop_runs) board_.firmware.poll();
    }
  }

  void fall_silent() {
    const std::uint32_t limit_ticks = Pins::kTickHz / 1000 * wire::kSilenceLimitMs;
    for (std::uint32_t ticks = 0; pins_.period_ticks > 0 && ticks <= limit_ticks && ready();) {
      take_sample(0);
      ticks += pins_.period_ticks;
    }
    insist(!ready(), "a silent host halts the board");
  }

  bool has_shone() const { return has_shone_; }

 private:
  bool ready() { return board_.firmware.player().state() == wire::State::kReady; }

  void take_sample(std::uint16_t code) {
    pins_.steps = 0;
    board_.take_sample(code);
    insist(pins_.steps <= Pins::kMaxStepsPerSample, "the wedge keeps to its top speed");
    check_outputs();
  }

  void check_outputs() {
    const bool shines = pins_.drive > 0 || pins_.shutter_open;
    insist(ready() || !shines, "a halted board is dark and shut");
    insist(pins_.drive >> Pins::kDacBits == 0, "every drive fits the converter");
    for (const char byte : std::exchange(pins_.to_host, {})) {
      insist(host_.push(static_cast<std::uint8_t>(byte)) != wire::Decoded::kDamaged,
             "the board sends only sound frames");
    }
    has_shone_ = has_shone_ || shines;
  }

  test::BareBoard board_;
  Pins& pins_ = board_.pins;
  wire::FrameReader host_;
  bool has_shone_ = false;
};

std::string program(const std::string& while_halted, std::vector<Segment> segments) {
  Contents enqueue(wire::Enqueue{0xFFFF, static_cast<std::uint8_t>(segments.size())}, 5);
  for (Segment& segment : segments) segment.fields(enqueue);
  return Contents(wire::Type::kHello, 0).as_step() +
         Contents(wire::Start{1, 0xFFFFFFF0, 10000, 7, 9000}, 1).as_step() + while_halted +
         Contents(wire::Clear{0xFFFF}, 4).as_step() + enqueue.as_step() +
         step(Step::kOwn, "\x14\x03\x23\x01\x40\x01") + step(Step::kNoise, "\x05noise") +
         Contents(wire::Type::kPing, 0).as_step() + step(Step::kOwn, "\x14\x08");
}

Texts seeds() {
  wire::Table table;
  for (std::uint16_t i = 0; i < wire::kTablePoints; ++i) table.drive[i] = std::uint16_t(i * 1000);
  Contents wave(wire::Wave{500, 12}, 2);
  for (std::uint16_t i = 0; i < 12; ++i) wave(std::uint16_t(i * 5000));
  const Segment sine{.samples = 30, .level = 30000, .amplitude = 9000, .phase_step = 1U << 28};
  Segment played = sine;
  played.flags = Segment::kPlayWave | Segment::kHoldLevel;
  return {program(Contents(table, 2).as_step(), {sine}), program(wave.as_step(), {played}),
          program("", {{.samples = 9,
                        .until = wire::Until::kWedgeAtRest,
                        .flags = Segment::kHomeWedge,
                        .wedge_speed = 60000},
                       {.samples = 3, .flags = Segment::kMeasureBaseline},
                       {.samples = 9,
                        .until = wire::Until::kWedgeCode,
                        .flags = Segment::kSetThreshold | Segment::kMoveWedge,
                        .threshold = 3000,
                        .wedge_target = 120,
                        .wedge_speed = 200000},
                       {.samples = 50,
                        .flags = Segment::kShutterOpen | Segment::kArmComparator |
                                 Segment::kTrackWedge}}) +
              Contents(wire::Type::kHalt, 0).as_step()};
}

const bool kAdded = add_target(
    {.name = "firmware", .run = run_on_board<Stand>, .seeds = seeds, .most_bytes = 1024});

}  // namespace
}  // namespace photorig::fuzz
