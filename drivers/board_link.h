// A Board's line: frames out and in, acknowledgements and pings. Only Board's own files include it.
#pragma once

#include <optional>

#include "drivers/board.h"
#include "drivers/feeder.h"
#include "drivers/frame_scanner.h"
#include "drivers/serial_port.h"

namespace photorig {

BoardInfo info_of(const wire::Identity& identity,
                  const std::optional<wire::Description>& description = {});

// Shared with the coroutines that listen and ping, which end only after the Board has.
class Board::Link {
 public:
  static constexpr std::chrono::milliseconds kRepeatAfter{100};
  static constexpr int kCommandTries = 20;

  // What a stream of protocol 2 needs besides.
  struct SignalStream {
    SignalRules rules;
    Feeder feeder;
    SignalSegment last_segment;  // since the last Clear
  };

  Link(EventLoop& loop, BoardSpec spec, StreamListener& listener, std::function<void()> on_change);

  bool alive() const { return !closed && fault.empty(); }
  bool capped() const { return halt_cause == wire::State::kHaltedByCap; }

  void send(const wire::FrameWriter& frame);
  void send_bare(wire::Type type);
  void ping();

  template <class Message>
  wire::FrameWriter begin_command(const Message& message) {
    wire::FrameWriter frame;
    wire::begin_frame(frame, ++sequence, message);
    return frame;
  }
  // Repeats the frame until it is acknowledged. False if the board is halted.
  Task<bool> command(wire::FrameWriter& frame);

  Task<> await_identity(WallDuration patience);
  // Opening the port resets an Arduino, and one byte then keeps it in its bootloader.
  Task<> wait_out_reset();
  Task<> say_hello(bool with_offer = false);

  // Forgets the stream so far, and returns what to ask of the board.
  wire::Start begin_stream(SampleIndex first_sample, std::uint16_t period_ticks,
                           std::uint16_t wedge_acceleration, std::size_t channels);
  // Only while the board plays a stream of protocol 2.
  void feed(const std::function<void(Feeder&)>& action);
  // Returns when the feed is ahead, or the board has halted.
  Task<> feed_ahead();

  static Task<> listen(std::shared_ptr<Link> self);
  static Task<> keep_pinging(std::shared_ptr<Link> self);

  void fail(std::string_view cause);

  EventLoop& loop;
  BoardSpec spec;
  StreamListener& listener;
  std::function<void()> on_change;
  StreamDecoder decoder;
  Signal changed;
  Signal ping_due;
  std::optional<SerialPort> port;
  std::optional<wire::Identity> identity;
  std::optional<wire::Description> description;
  std::optional<wire::Result> result;
  std::optional<std::uint8_t> stream;  // once the board has acknowledged it
  std::optional<SignalStream> signals;
  std::optional<wire::State> halt_cause;
  std::string fault;
  std::vector<std::string> warnings;
  SegmentNumber next_segment = 0;
  std::int64_t damaged_frames = 0;
  double unanswered_pings = 0;
  std::uint8_t image_revision = 0;
  std::uint8_t highest_version = 0;
  std::uint8_t sequence = 0;
  bool offers_signals = false;
  bool connected = false;
  bool ready = false;
  bool halting = false;
  bool cleared = false;
  bool closed = false;

 private:
  void ask_of_feed();
  void fail_with(std::string message);
  void take_input();
  void take_frame();
  void take_identity(wire::PayloadReader& payload);
  void take_status(const wire::Status& status);

  FrameScanner reader_;
  std::optional<std::uint8_t> last_sequence_;
  SampleIndex pinged_at_sample_ = 0;
  SampleIndex asked_at_sample_ = 0;
  std::int64_t ping_interval_samples_ = 1;
  std::int64_t ask_interval_samples_ = 1;
  bool awaits_answer_ = false;
};

}  // namespace photorig
