#include "drivers/feeder.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "protocols/wire/counters.h"

namespace photorig {
namespace {

constexpr std::int64_t kFrameLevels = wire::kMaxFeedLevels;
// A Halt waits behind the levels that are on their way, so there are no more than take this long.
constexpr double kOnTheLineS = 0.02;

}  // namespace

Feeder::Feeder(std::uint8_t stream, const wire::Description& board, Send send,
               std::int64_t position)
    : stream_(stream),
      memory_(board.feed_memory),
      most_unconfirmed_(
          std::max<std::int64_t>(std::llround(board.max_levels_per_s * kOnTheLineS), kFrameLevels)),
      send_(std::move(send)),
      played_(position),
      received_(position),
      sent_(position),
      end_(position) {}

void Feeder::restart() {
  played_ = received_ = sent_ = end_ = pulled();
  waiting_.clear();
  unconfirmed_.clear();
}

void Feeder::append(const SignalSegment& segment) {
  Waveforms waveforms;
  for (const OutputCourse& output : segment.outputs) {
    if (output.course.shape == wire::Shape::kStreamed) waveforms.sources.push_back(output.source);
  }
  if (waveforms.sources.empty()) return;
  waveforms.levels = std::ssize(waveforms.sources) * std::int64_t{segment.timing.levels()};
  end_ += waveforms.levels;
  waiting_.push_back(std::move(waveforms));
}

void Feeder::pull() {
  Waveforms& next = waiting_.front();
  unconfirmed_.push_back(
      next.sources[static_cast<std::size_t>(next.pulled) % next.sources.size()]());
  if (++next.pulled == next.levels) waiting_.pop_front();
}

void Feeder::send_more() {
  const std::int64_t before = sent_;
  const std::int64_t limit = std::min({end_, played_ + memory_, received_ + most_unconfirmed_});
  // Only the last frame is short, or each answer would bring a few levels and another question.
  while (sent_ < limit && (limit == end_ || limit - sent_ >= kFrameLevels)) {
    const std::int64_t frame_end = std::min(limit, sent_ + kFrameLevels);
    while (pulled() < frame_end) pull();
    wire::FrameWriter frame;
    wire::begin_frame(frame, 0, wire::Feed{stream_, static_cast<std::uint32_t>(sent_)});
    for (; sent_ < frame_end; ++sent_) {
      frame(unconfirmed_[static_cast<std::size_t>(sent_ - received_)]);
    }
    frame.finish();
    send_(frame);
  }
  if (sent_ != before) ask();
}

void Feeder::ask() {
  if (received_ == end_) return;
  wire::FrameWriter frame;
  wire::begin_frame(frame, 0, wire::FeedQuery{round_, static_cast<std::uint32_t>(sent_)});
  frame.finish();
  send_(frame);
}

void Feeder::take_status(const wire::FeedStatus& status) {
  const std::int64_t received = wire::unwrap(status.received, received_);
  const std::int64_t played = wire::unwrap(status.played, received);
  const bool is_news = status.stream == stream_ && received >= received_;
  if (!is_news || received > pulled() || played > received) return;
  unconfirmed_.erase(unconfirmed_.begin(), unconfirmed_.begin() + (received - received_));
  received_ = received;
  played_ = std::max(played_, played);
  sent_ = std::max(sent_, received_);
  if (status.query.round == round_ && wire::ahead(status.query.sent, status.received) > 0) {
    sent_ = received_;
    ++round_;
  }
  send_more();
}

}  // namespace photorig
