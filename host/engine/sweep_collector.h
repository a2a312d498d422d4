// Cuts the stream into the sweeps that were queued on the board, and notices any that lost data.
#pragma once

#include <deque>
#include <optional>

#include "drivers/stream_decoder.h"
#include "host/recording/sweep.h"

namespace photorig {

class SweepCollector final : public StreamListener {
 public:
  // The board has been cleared, and this is how the stream stands.
  void restart(SegmentNumber next_segment, SampleIndex next_sample,
               std::size_t channels = kPairChannels);
  // `sweep` has its epochs and first_segment. They must be played in the order of these calls.
  void expect(Sweep sweep);

  bool is_in_sweep(SampleIndex sample) const;
  bool has_finished() const;
  // Its status is `ok` or `lost_data`.
  Sweep take_finished();
  // After a halt: the sweep that was under way, if one was, as `interrupted` or `ran_dry`. Forgets
  // the others.
  std::optional<Sweep> abandon();

  SegmentNumber first_unfinished() const { return first_unfinished_; }

  void on_samples(SampleIndex first, std::span<const std::uint16_t> codes) override;
  void on_lost_samples(SampleIndex first, std::int64_t count) override;
  void on_mark(const Mark& mark) override;
  void on_lost_marks() override { marks_lost_ = true; }
  void on_progress(SegmentNumber first_unfinished) override;

 private:
  struct Expected {
    Sweep sweep;
    SegmentNumber last_segment = 0;
    std::optional<SampleIndex> start;
    std::optional<SampleIndex> end;
    bool damaged = false;

    // The part of [first, first + count) that belongs to the sweep.
    std::pair<SampleIndex, SampleIndex> overlap(SampleIndex first, std::int64_t count) const;
  };

  void reach(SegmentNumber segment, SegmentNumber last_doubtful, SampleIndex sample);

  std::deque<Expected> expected_;
  SegmentNumber first_unfinished_ = 0;
  SampleIndex next_sample_ = 0;
  std::size_t channels_ = kPairChannels;
  bool marks_lost_ = false;
};

}  // namespace photorig
