// The host's end of the wire protocol.
#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "drivers/stream_decoder.h"
#include "drivers/task.h"
#include "protocols/rig/rig.h"

namespace photorig {

// In signal_program.h.
struct SignalSegment;
struct SignalSettings;

struct StreamSettings {
  SampleIndex first_sample = 0;
  std::uint16_t period_ticks = 0;
  std::uint16_t wedge_acceleration = 1;
  wire::Table table;
  std::optional<wire::Caps> caps;
};

using Segments = std::vector<wire::Segment>;

// Commands throw DeviceError when the board refuses, is silent or has been reset. One coroutine at
// a time may give them; halt() may come from anywhere.
class Board {
 public:
  // `on_change` is called when fault() or ready() changes without a command having caused it.
  Board(EventLoop& loop, BoardSpec spec, StreamListener& listener, std::function<void()> on_change);
  // Halts the board, as far as one frame can.
  ~Board();
  Board(const Board&) = delete;
  Board& operator=(const Board&) = delete;

  // Before connect(), for a session that has had another connection.
  void number_segments_from(SegmentNumber first);
  // Opens the port, waits out a reset, shakes hands and halts the board.
  Task<BoardInfo> connect();
  // Leaves the board sampling and halted.
  Task<> start_stream(StreamSettings settings);
  // Only while halted.
  Task<> load_wave(std::span<const std::uint16_t> points);
  // Drops the program, and lets the board take a new one.
  Task<> clear();
  // Appends to the program. False if the board has halted. The caller keeps count of the room.
  Task<bool> enqueue(std::span<const wire::Segment> segments);
  // Dark and shut, now. Repeated until the board confirms it.
  void halt();
  Task<> halt_and_confirm();

  // Protocol 2. A stream from start_signals() takes enqueue_signals(), and all else is as above.

  // Before connect(). The offer goes only to a board that has said that it can take it up.
  void offer_signals();
  // What the board has, or null if the handshake has ended in protocol 1.
  const wire::Description* signals() const;
  // Both throw InputError, and send nothing, for what SignalRules refuses.
  Task<> start_signals(const SignalSettings& settings);
  // Feeds the board ahead before it queues the segments, and goes on feeding after it has returned.
  Task<bool> enqueue_signals(std::span<const SignalSegment> segments);

  bool ready() const;
  // Why the board has halted since clear(), once it has said so.
  std::optional<wire::State> halt_cause() const;
  // Whether the firmware has halted, since clear(), because the shutter was open for too long.
  bool capped() const;
  // What the firmware has halted rather than play, since clear(). Empty if nothing.
  std::string refusal() const;
  // Empty while the board is sound. A faulty board is replaced by a new Board.
  const std::string& fault() const;
  // What the user should know of this board, as connect() found it.
  const std::vector<std::string>& warnings() const;
  SegmentNumber next_segment() const;
  SampleIndex next_sample() const;
  std::int64_t damaged_frames() const;

 private:
  class Link;
  std::shared_ptr<Link> link_;
  std::int64_t halts_ = 0;
};

}  // namespace photorig
