// The host's end of the wire: a board that says anything of itself, and then sends anything. The
// driver, the decoder and the cutting of sweeps are the daemon's own.
#include <cmath>

#include "drivers/board.h"
#include "drivers/serial_port.h"
#include "host/engine/sweep_collector.h"
#include "tests/fuzz/line_script.h"
#include "tests/fuzz/memory_line.h"

namespace photorig::fuzz {
namespace {

using wire::MarkKind;

// The board's count of samples wraps within the first sweep.
constexpr SampleIndex kFirstSample = 0xFFFFFFFC;
constexpr std::uint8_t kStream = 1;

// Passes the stream on, if it keeps the decoder's promises.
class CheckedStream final : public StreamListener {
 public:
  void on_samples(SampleIndex first, std::span<const std::uint16_t> codes) override {
    insist(codes.size() % kPairChannels == 0, "samples are whole");
    advance(first, std::ssize(codes) / std::int64_t{kPairChannels});
    sweeps.on_samples(first, codes);
  }
  void on_lost_samples(SampleIndex first, std::int64_t count) override {
    advance(first, count);
    gaps_.emplace_back(first, first + count);
    sweeps.on_lost_samples(first, count);
  }
  void on_mark(const Mark& mark) override { sweeps.on_mark(mark); }
  void on_lost_marks() override { sweeps.on_lost_marks(); }
  void on_progress(SegmentNumber first_unfinished) override {
    sweeps.on_progress(first_unfinished);
  }

  void take_sweeps() {
    while (sweeps.has_finished()) {
      const Sweep sweep = sweeps.take_finished();
      if (!sweep.ok()) continue;
      ++sound_sweeps;
      insist(std::ssize(sweep.codes) == sweep.samples * std::int64_t{kPairChannels},
             "a sound sweep has all its samples");
      for (const auto& [from, to] : gaps_) {
        insist(to <= sweep.first_sample || from >= sweep.first_sample + sweep.samples,
               "no sound sweep spans a loss");
      }
    }
  }

  SweepCollector sweeps;
  int sound_sweeps = 0;

 private:
  void advance(SampleIndex first, std::int64_t count) {
    insist(first == next_ && count > 0, "each sample is delivered or counted as lost, once");
    next_ += count;
  }

  SampleIndex next_ = kFirstSample;
  std::vector<std::pair<SampleIndex, SampleIndex>> gaps_;
};

// Answers as little as gets the host started. Pings go unanswered: the script speaks for the board.
class Handshake {
 public:
  explicit Handshake(std::string_view identity) : identity_(identity) {}

  std::string operator()(std::string_view bytes) {
    std::string answers;
    for (const char byte : bytes) {
      if (reader_.push(static_cast<std::uint8_t>(byte)) == wire::Decoded::kFrame)
        answers += answer(static_cast<wire::Type>(reader_.type()));
    }
    return answers;
  }

 private:
  std::string answer(wire::Type type) {
    if (type == wire::Type::kPing) return {};
    if (type == wire::Type::kHello)
      return framed(Contents(wire::Type::kIdentity, ++sequence_).bytes.append(identity_));
    if (type == wire::Type::kHalt) return framed(Contents(wire::Status(), ++sequence_).bytes);
    return framed(Contents(wire::Ack{reader_.sequence()}, ++sequence_).bytes);
  }

  std::string_view identity_;
  wire::FrameReader reader_;
  int sequence_ = 100;
};

Task<> start(Board& board, SweepCollector& sweeps) {
  static const Rig rig = parse_rig({{"rig", "board.port = \"a\"\nresponse.gain = 30"}});
  const BoardInfo info = co_await board.connect();
  const Apparatus apparatus(rig, info, rig.sample_rate_hz);
  insist(std::isfinite(apparatus.rate_hz) && apparatus.rate_hz > 0, "a usable board has a rate");
  const StreamSettings stream{kFirstSample, apparatus.period_ticks};
  co_await board.start_stream(stream);
  co_await board.clear();
  sweeps.restart(board.next_segment(), kFirstSample);
  for (std::size_t count = 1; count <= 3; ++count) {
    const Segments segments(count);
    const Sweep sweep{.first_segment = board.next_segment(), .epochs = Epochs(count)};
    sweeps.expect(sweep);
    co_await board.enqueue(segments);
  }
}

Task<> listen(EventLoop& loop, Script script, CheckedStream& stream) {
  const FarEnd line(Handshake(script.counted_bytes()));
  Board board(loop, {}, stream, [] {});
  co_await start(board, stream.sweeps);
  while (!script.over() && board.fault().empty()) {
    const Step kind = next_step(script);
    const std::string_view bytes = script.counted_bytes();
    line.say(kind == Step::kFrame ? framed(bytes) : std::string(bytes));
    if (kind != Step::kOwn && !script.over()) continue;
    // One turn brings the bytes, and the next wakes the driver.
    for (int turn = 0; turn < 3; ++turn) co_await sleep_for(loop, {});
    stream.take_sweeps();
  }
  stream.sweeps.abandon();
}

bool run(std::string_view input) {
  CheckedStream stream;
  const std::shared_ptr<EventLoop> loop = make_event_loop();
  try {
    run_to_end(*loop, listen(*loop, Script(input), stream));
  } catch (const DeviceError&) {
    return false;
  }
  return stream.sound_sweeps > 0;
}

Texts seeds() {
  const wire::Identity identity{.name = {'a'},
                                .adc_bits = 10,
                                .dac_bits = 12,
                                .tick_hz = 2'000'000,
                                .min_rate_hz = 31,
                                .max_rate_hz = 5000,
                                .queue_segments = 32,
                                .max_steps_per_sample = 2};
  const std::string told = Contents(identity, 0).bytes.substr(wire::kHeaderBytes);
  std::string script = static_cast<char>(told.size()) + told;
  int sequence = 0;
  std::uint8_t number = 0;
  auto sample = static_cast<std::uint32_t>(kFirstSample);
  Texts seeds;
  for (std::uint16_t segment = 0; segment < 6; ++segment, sample += 5) {
    const auto mark = [&](MarkKind kind, std::uint32_t at) {
      return Contents(wire::Mark{kStream, number++, kind, segment, at}, ++sequence).as_step();
    };
    script += mark(MarkKind::kSegmentStart, sample);
    Contents samples(wire::Samples{kStream, sample}, ++sequence);
    samples.bytes.append(5 * kPairChannels * sizeof(std::uint16_t), '\1');
    script += samples.as_step();
    script += mark(MarkKind::kSegmentEnd, sample + 5);
    const wire::Status status{kStream, wire::State::kReady, sample + 5, segment, number};
    script += Contents(status, ++sequence).as_step() + step(Step::kOwn, "");
    seeds.push_back(script);
  }
  return seeds;
}

const bool kAdded = add_target({.name = "host", .run = run, .seeds = seeds, .most_bytes = 1024});

}  // namespace
}  // namespace photorig::fuzz
