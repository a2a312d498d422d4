// From the line's bytes to the session and the average, with the daemon's classes on one thread.
#include <fcntl.h>
#include <fmt/format.h>
#include <unistd.h>

#include "drivers/frame_scanner.h"
#include "host/engine/sweep_collector.h"
#include "host/methods/analysed_session.h"
#include "host/session/session_writer.h"
#include "tests/bench/measuring.h"

namespace photorig::bench {
namespace {

constexpr std::uint8_t kStream = 1;

// A recorded experiment, as the board sent it.
struct Stream {
  RigSources sources;
  AnalysisSetup setup;
  std::vector<Sweep> sweeps;  // without marks and samples
  std::string bytes;
  std::vector<std::uint16_t> codes;
};

Stream stream_of(AnalysedSession& session) {
  Stream stream{session.rig_sources(), session.setup(1)};
  std::vector<Mark> marks;
  session.for_each_sweep(1, true, [&](const Sweep& sweep) {
    marks.insert(marks.end(), sweep.marks.begin(), sweep.marks.end());
    Sweep& planned = stream.sweeps.emplace_back(sweep);
    planned.marks.clear();
    planned.codes = std::vector<std::uint16_t>();
  });
  stream.codes = session.codes(0, session.summary().samples);
  wire::FrameWriter frame;
  std::uint8_t sequence = 0;
  const auto send = [&] {
    frame.finish();
    stream.bytes.insert(stream.bytes.end(), frame.data(), frame.data() + frame.size());
  };
  std::size_t sent = 0;
  for (std::size_t code = 0; code < stream.codes.size();) {
    const std::size_t end =
        std::min(code + wire::kMaxBlockSamples * kPairChannels, stream.codes.size());
    for (;
         sent < marks.size() && marks[sent].sample <= static_cast<SampleIndex>(end / kPairChannels);
         ++sent) {
      const Mark& mark = marks[sent];
      wire::begin_frame(frame, sequence++,
                        wire::Mark{kStream, static_cast<std::uint8_t>(sent), mark.kind,
                                   static_cast<std::uint16_t>(mark.segment),
                                   static_cast<std::uint32_t>(mark.sample), mark.ticks,
                                   mark.wedge_steps, mark.wedge_lines, mark.k_lines});
      send();
    }
    wire::begin_frame(frame, sequence++,
                      wire::Samples{kStream, static_cast<std::uint32_t>(code / kPairChannels)});
    for (; code < end; ++code) frame(stream.codes[code]);
    send();
  }
  return stream;
}

class Pipeline final : public StreamListener {
 public:
  Pipeline(const Stream& stream, const std::filesystem::path& path)
      : stream_(stream),
        file_(path, stream.sources, stream.setup.apparatus),
        analysis_(make_analysis(stream.setup)) {
    file_.add_stream(0, stream.setup.apparatus.rate_hz);
    file_.add_experiment(stream.setup.stored());
    decoder_.begin_stream(0);
    collector_.restart(stream.sweeps.front().first_segment, 0);
    for (int i = 0; i < kSweepsAhead; ++i) expect_next();
  }

  // Returns the number of sound sweeps.
  std::size_t run() {
    FrameScanner reader;
    for (std::string_view rest = stream_.bytes; !rest.empty();) {
      if (reader.take(rest) != wire::Decoded::kFrame) continue;
      wire::PayloadReader payload = reader.payload();
      if (static_cast<wire::Type>(reader.type()) == wire::Type::kSamples) {
        decoder_.take_samples(payload);
      } else {
        decoder_.take_mark(wire::read<wire::Mark>(payload), collector_.first_unfinished());
      }
      while (collector_.has_finished()) keep(collector_.take_finished());
    }
    store_samples();
    file_.close(run_state::kDone);
    return sound_;
  }

  void on_samples(SampleIndex first, std::span<const std::uint16_t> codes) override {
    pending_.insert(pending_.end(), codes.begin(), codes.end());
    if (pending_.size() >= kRunCodes) store_samples();
    collector_.on_samples(first, codes);
  }
  void on_mark(const Mark& mark) override {
    file_.add_mark(mark);
    collector_.on_mark(mark);
  }
  void on_lost_samples(SampleIndex, std::int64_t) override { require(false, "samples were lost"); }
  void on_lost_marks() override { require(false, "marks were lost"); }
  void on_progress(SegmentNumber) override {}

 private:
  static constexpr int kSweepsAhead = 4;
  static constexpr std::size_t kRunCodes = std::size_t{1} << 15;  // as the Recorder has it

  void expect_next() {
    if (expected_ == stream_.sweeps.size()) return;
    const Sweep& sweep = stream_.sweeps[expected_++];
    file_.add_segments(sweep.first_segment, sweep.epochs);
    collector_.expect(sweep);
  }
  void store_samples() {
    if (!pending_.empty()) file_.add_samples(stored_, pending_);
    stored_ += static_cast<SampleIndex>(pending_.size() / kPairChannels);
    pending_.clear();
  }
  void keep(Sweep sweep) {
    if (sweep.ok()) sweep.status = inspect_sweep(sweep, stream_.setup.apparatus);
    store_samples();
    file_.add_sweep(sweep);
    file_.commit();
    analysis_->add(sweep);
    if (sweep.ok()) ++sound_;
    expect_next();
  }

  const Stream& stream_;
  SessionWriter file_;
  std::unique_ptr<Analysis> analysis_;
  StreamDecoder decoder_{*this};
  SweepCollector collector_;
  std::vector<std::uint16_t> pending_;
  SampleIndex stored_ = 0;
  std::size_t expected_ = 0;
  std::size_t sound_ = 0;
};

void write_with_syncs(const Stream& stream, const std::filesystem::path& path) {
  const int file = open(path.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
  std::size_t done = 0;
  for (const Sweep& sweep : stream.sweeps) {
    const auto end = static_cast<std::size_t>(sweep.first_sample + sweep.samples) * kPairChannels;
    require(write(file, &stream.codes[done], 2 * (end - done)) > 0 && fdatasync(file) == 0,
            "cannot write the baseline's file");
    done = end;
  }
  close(file);
}

}  // namespace

Row stream_row(const Folder& folder) {
  record(pulse_file(folder, {"sample_rate_hz = 50000", "repeats = 50", "adapt_s = 1"}),
         folder / "source.prig");
  AnalysedSession source(folder / "source.prig");
  const Stream stream = stream_of(source);
  int files = 0;
  const auto fresh_path = [&] { return folder / std::to_string(++files); };
  const double ours_s = least_s(5, [&] {
    require(Pipeline(stream, fresh_path()).run() == stream.sweeps.size(), "a sweep was lost");
  });
  require(AnalysedSession(folder / "1").codes(0, source.summary().samples) == stream.codes,
          "other samples were stored than were sent");
  const double plain_s = least_s(5, [&] { write_with_syncs(stream, fresh_path()); });
  const double millions = static_cast<double>(source.summary().samples) / 1e6;
  return {fmt::format(
              "{:.1f} million samples/s on each of 2 channels: {:.1f} times the baseline's time",
              millions / ours_s, ours_s / plain_s),
          fmt::format("Write and sync: {:.0f} million", millions / plain_s),
          millions / ours_s >= 10 && ours_s <= 4 * plain_s};
}

}  // namespace photorig::bench
