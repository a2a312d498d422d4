#include "tests/mega2560/test_stand.h"

#include <sim_avr.h>
#include <sim_io.h>

#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <utility>

namespace photorig::test {
namespace {

constexpr std::uint16_t kGpior0 = 0x3E;
constexpr std::uint8_t kWorkRuns = 0x01;
constexpr std::uint16_t kTccr1B = 0x81;

// No simple fraction of the period or of a byte's time, so that commands meet every phase of the
// tick.
constexpr Cycle kTurnCycles = 1931;
constexpr Cycle kPingCycles = sim::cycles(0.05);
constexpr Cycle kRepeatCycles = sim::cycles(0.1);
constexpr int kMostRepeats = 20;

}  // namespace

double value_at(const Trace& trace, Cycle cycle) {
  const auto after = std::ranges::upper_bound(trace, cycle, {}, &Change::cycle);
  return after == trace.begin() ? 0 : std::prev(after)->value;
}

TestStand::TestStand(const std::filesystem::path& image, sim::InputFilter filter)
    : arduino(sim::read_image(image), *this, filter) {
  watch_registers();
  arduino.start_program();
  const Traffic usual = std::exchange(traffic, Traffic::kSilent);
  run_for(0.01);
  traffic = usual;
}

void TestStand::watch_registers() {
  sim::Processor& processor = arduino.processor();
  avr_irq_register_notify(
      avr_iomem_getirq(processor.simavr(), kTccr1B, nullptr, AVR_IOMEM_IRQ_ALL),
      [](avr_irq_t*, std::uint32_t, void* stand) {
        auto& self = *static_cast<TestStand*>(stand);
        // The prescaler runs on, so the count begins at its last edge.
        self.timer_started_at_ = self.now() - self.now() % kCyclesPerTick;
        self.work_tick_.reset();
      },
      this);
  processor.on_write(kGpior0, [this, &processor](std::uint8_t flags) {
    const std::uint8_t before = std::exchange(processor.memory(kGpior0), flags);
    if ((flags & ~before & kWorkRuns) != 0) work_tick_ = tick_of(sample_at(now()));
    if ((before & ~flags & kWorkRuns) != 0 && work_tick_) {
      longest_work = std::max(longest_work, now() - *work_tick_);
    }
  });
}

void TestStand::start(std::uint16_t period_ticks, std::uint16_t wedge_acceleration) {
  const auto block = static_cast<std::uint8_t>(std::max(1, 20000 / period_ticks));  // 10 ms
  period_cycles_ = period_ticks * kCyclesPerTick;
  codes.clear();
  if (command(wire::Start{decoder_.begin_stream(0), 0, period_ticks, block, wedge_acceleration}) !=
          wire::Result::kDone ||
      command(wire::Clear{static_cast<std::uint16_t>(sent_segments_)}) != wire::Result::kDone) {
    throw std::runtime_error("the board refused to start");
  }
  longest_work = 0;
}

void TestStand::run_for(double interval_s) {
  for (const Cycle end = now() + sim::cycles(interval_s); now() < end;) turn();
}

void TestStand::run_program() {
  const Cycle patience = now() + sim::cycles(120);
  while (!unsent_.empty() || ended_segments_ < sent_segments_) {
    if (lost_marks > 0 || now() > patience) throw std::runtime_error("the program never ended");
    turn();
  }
  run_for(0.03);
}

Cycle TestStand::tick_of(SampleIndex sample) const {
  return timer_started_at_ + static_cast<Cycle>(sample + 1) * period_cycles_;
}

SampleIndex TestStand::sample_at(Cycle cycle) const {
  return static_cast<SampleIndex>((cycle - timer_started_at_) / period_cycles_) - 1;
}

Cycle TestStand::worst_delay(const Trace& trace) const {
  Cycle worst = 0;
  for (const Change& change : trace) {
    worst = std::max(worst, change.cycle - tick_of(sample_at(change.cycle)));
  }
  return worst + kUnmodelledCycles;
}

std::vector<Mark> TestStand::marks_of(wire::MarkKind kind) const {
  std::vector<Mark> found;
  std::ranges::copy_if(marks, std::back_inserter(found),
                       [kind](const Mark& mark) { return mark.kind == kind; });
  return found;
}

void TestStand::set_trigger(bool high) {
  trigger.push_back({now(), high ? 1.0 : 0.0});
  if (high) on_trigger();
}

void TestStand::set_step(bool high, bool forward) {
  step.push_back({now(), high ? 1.0 : 0.0});
  if (high) wedge_steps += forward ? 1 : -1;
}

std::uint16_t TestStand::convert(int input, double carried) {
  held_code_ = std::lerp(static_cast<double>(code(input)), held_code_, carried);
  return static_cast<std::uint16_t>(std::lround(held_code_));
}

void TestStand::on_samples(SampleIndex /*first*/, std::span<const std::uint16_t> block) {
  codes.insert(codes.end(), block.begin(), block.end());
}

void TestStand::on_mark(const Mark& mark) {
  marks.push_back(mark);
  if (mark.ends_segment()) ended_segments_ = mark.segment + 1;
}

void TestStand::turn() {
  if (traffic != Traffic::kSilent) {
    if (result_) {
      enqueue_if_room();
    } else if (now() - commanded_at_ > kRepeatCycles) {
      if (++repeated_commands > kMostRepeats) throw std::runtime_error("the board does not answer");
      commanded_at_ = now();
      transmit(command_);
    }
    if (now() - pinged_at_ > kPingCycles) send(wire::Type::kPing);
  }
  arduino.processor().run_until(now() + kTurnCycles);
  if (const auto& broken = arduino.processor().broken_rules(); !broken.empty()) {
    throw std::runtime_error(*broken.begin());
  }
  for (const char byte : std::exchange(arduino.usart().output(), std::string())) {
    ++bytes_from_board;
    const wire::Decoded decoded = reader_.push(static_cast<std::uint8_t>(byte));
    if (decoded == wire::Decoded::kFrame) take_frame();
    if (decoded == wire::Decoded::kDamaged) ++damaged_frames;
  }
}

void TestStand::take_frame() {
  wire::PayloadReader payload = reader_.payload();
  const auto type = static_cast<wire::Type>(reader_.type());
  if (type == wire::Type::kIdentity) identities.push_back(wire::read<wire::Identity>(payload));
  if (type == wire::Type::kSamples) decoder_.take_samples(payload);
  if (type == wire::Type::kMark)
    decoder_.take_mark(wire::read<wire::Mark>(payload), sent_segments_);
  if (type == wire::Type::kStatus) {
    status = wire::read<wire::Status>(payload);
    decoder_.take_status(status);
  }
  if (type == wire::Type::kAck) {
    const auto ack = wire::read<wire::Ack>(payload);
    if (ack.sequence == sequence_) result_ = ack.result;
  }
}

void TestStand::enqueue_if_room() {
  auto count =
      static_cast<std::uint8_t>(std::min<std::size_t>(unsent_.size(), wire::kMaxSegmentsPerFrame));
  if (sent_segments_ + count - ended_segments_ > identities.at(0).queue_segments) count = 0;
  if (count == 0 && (traffic != Traffic::kFull || unsent_.empty())) return;
  if (result_ != wire::Result::kDone) throw std::runtime_error("the board refused a command");
  wire::begin_frame(command_, ++sequence_,
                    wire::Enqueue{static_cast<std::uint16_t>(sent_segments_), count});
  for (int i = 0; i < count; ++i) {
    unsent_.front().fields(command_);
    unsent_.pop_front();
  }
  // The board ignores what follows the fields that it knows, but has to decode it.
  if (count == 0) {
    for (int i = 0; i < wire::kMaxSegmentsPerFrame; ++i)
      wire::Segment(unsent_.front()).fields(command_);
  }
  sent_segments_ += count;
  issue_command();
}

void TestStand::issue_command() {
  command_.finish();
  result_.reset();
  commanded_at_ = now();
  transmit(command_);
}

void TestStand::send(wire::Type type) {
  wire::FrameWriter frame;
  frame.begin(static_cast<std::uint8_t>(type), 0);
  frame.finish();
  transmit(frame);
  pinged_at_ = now();
}

void TestStand::transmit(const wire::FrameWriter& frame) {
  arduino.receive({reinterpret_cast<const char*>(frame.data()), frame.size()});
}

}  // namespace photorig::test
