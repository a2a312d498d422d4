// From the board's frames to sweeps, with each kind of frame lost in turn.
#include "host/engine/sweep_collector.h"
#include "tests/support/catch.h"

namespace photorig {
namespace {

using wire::MarkKind;

constexpr SampleIndex kFirst = (std::int64_t{1} << 32) - 15;  // the board's counter wraps
constexpr SegmentNumber kFirstSegment = 65535;
constexpr int kSweeps = 3;
constexpr int kFramesASweep = 4;

// Three sweeps of one segment and ten samples. Each sends its start, five samples, its end, and
// five samples more. Frame `lost` never arrives.
std::vector<Sweep> collect(int lost) {
  SweepCollector collector;
  StreamDecoder decoder(collector);
  const std::uint8_t stream = decoder.begin_stream(kFirst);
  collector.restart(kFirstSegment, kFirst);
  for (int i = 0; i < kSweeps; ++i) {
    collector.expect({.first_segment = kFirstSegment + i, .epochs = Epochs(1)});
  }
  int frames = 0;
  std::uint8_t marks = 0;
  const auto mark = [&](MarkKind kind, int segment, int sample) {
    const wire::Mark sent{stream, marks++, kind,
                          static_cast<std::uint16_t>(kFirstSegment + segment),
                          static_cast<std::uint32_t>(kFirst + sample)};
    if (frames++ != lost) decoder.take_mark(sent, kFirstSegment);
  };
  const auto samples = [&](int first) {
    const auto index = static_cast<std::uint32_t>(kFirst + first);
    std::vector<std::uint8_t> bytes = {stream};
    for (int shift = 0; shift < 32; shift += 8)
      bytes.push_back(static_cast<std::uint8_t>(index >> shift));
    for (int i = first; i < first + 5; ++i)
      bytes.insert(bytes.end(), {static_cast<std::uint8_t>(i), 0, 0, 0});
    if (frames++ == lost) return;
    // Every frame of samples arrives twice.
    for (int copy = 0; copy < 2; ++copy) {
      decoder.take_samples({bytes.data(), static_cast<std::uint8_t>(bytes.size())});
    }
  };
  for (int i = 0; i < kSweeps; ++i) {
    mark(MarkKind::kSegmentStart, i, 10 * i);
    samples(10 * i);
    mark(MarkKind::kSegmentEnd, i, 10 * i + 10);
    samples(10 * i + 5);
  }
  decoder.take_status(
      {stream, wire::State::kReady, static_cast<std::uint32_t>(kFirst + 30), 0, marks});
  collector.on_progress(kFirstSegment + kSweeps);
  std::vector<Sweep> sweeps;
  while (collector.has_finished()) sweeps.push_back(collector.take_finished());
  return sweeps;
}

}  // namespace

TEST_CASE("any lost frame spoils its own sweep and no other") {
  const int lost = GENERATE(range(-1, kSweeps * kFramesASweep));
  CAPTURE(lost);
  const std::vector<Sweep> sweeps = collect(lost);
  REQUIRE(sweeps.size() == kSweeps);
  for (int i = 0; const Sweep& sweep : sweeps) {
    if (lost >= 0 && lost / kFramesASweep == i) {
      CHECK(sweep.status == "lost_data");
    } else {
      REQUIRE(sweep.ok());
      CHECK(sweep.first_sample - kFirst == std::int64_t{10} * i);
      REQUIRE(sweep.codes.size() == 20);
      CHECK(sweep.codes[18] == 10 * i + 9);
    }
    ++i;
  }
}

}  // namespace photorig
