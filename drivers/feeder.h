// Keeps a board's feed memory full from the sources of the queued waveforms. It keeps only the
// levels that are on their way, and goes by the board's answers, so it needs no clock and no I/O.
#pragma once

#include <cstdint>
#include <deque>
#include <functional>
#include <vector>

#include "drivers/signal_program.h"

namespace photorig {

class Feeder {
 public:
  using Send = std::function<void(const wire::FrameWriter&)>;

  Feeder(std::uint8_t stream, const wire::Description& board, Send send, std::int64_t position = 0);

  // For a Clear. Drops the waveforms, and goes on from a position that has never been sent.
  void restart();
  // Takes on the segment's waveforms, if it has any, behind those that it has.
  void append(const SignalSegment& segment);

  // Sends what the board has room for, and then asks what has arrived.
  void send_more();
  // Call it every few milliseconds of play, and whenever an answer is overdue.
  void ask();
  // Goes back for what is missing, and sends more.
  void take_status(const wire::FeedStatus& status);

  // Whether the board has all that there is, or at least half of what it can keep.
  bool is_ahead() const { return received_ == end_ || received_ - played_ >= memory_ / 2; }
  // The position after the last waveform.
  std::uint32_t end() const { return static_cast<std::uint32_t>(end_); }
  std::int64_t received() const { return received_; }

 private:
  struct Waveforms {
    std::vector<WaveformSource> sources;  // which take turns
    std::int64_t levels = 0;
    std::int64_t pulled = 0;
  };

  std::int64_t pulled() const { return received_ + std::ssize(unconfirmed_); }
  void pull();

  std::uint8_t stream_;
  std::uint8_t round_ = 0;
  std::int64_t memory_;
  std::int64_t most_unconfirmed_;
  Send send_;
  std::deque<Waveforms> waiting_;
  std::deque<std::uint16_t> unconfirmed_;  // from received_ on
  // Positions, in rising order. The first two are the board's, as last heard.
  std::int64_t played_;
  std::int64_t received_;
  std::int64_t sent_;
  std::int64_t end_;
};

}  // namespace photorig
