#include "drivers/stream_decoder.h"

#include <array>

#include "protocols/wire/counters.h"

namespace photorig {

std::uint8_t StreamDecoder::begin_stream(SampleIndex first_sample, std::size_t channels) {
  channels_ = channels;
  next_sample_ = first_sample;
  next_mark_ = 0;
  begun_ = true;
  return ++stream_;
}

void StreamDecoder::skip_to(SampleIndex sample) {
  if (sample <= next_sample_) return;
  const SampleIndex first = next_sample_;
  next_sample_ = sample;
  listener_.on_lost_samples(first, sample - first);
}

void StreamDecoder::take_samples(wire::PayloadReader payload) {
  const auto header = wire::read<wire::Samples>(payload);
  if (!begun_ || !payload.ok() || header.stream != stream_) return;
  const std::size_t count = payload.left() / (2 * channels_);
  const SampleIndex first = wire::unwrap(header.first_sample, next_sample_);
  if (first < next_sample_ || count == 0) return;
  skip_to(first);
  std::array<std::uint16_t, UINT8_MAX / 2> buffer;
  const std::span codes = std::span(buffer).first(count * channels_);
  // Said so, the reader's own checks of each byte fall away.
  for (std::uint16_t* code = buffer.data(); payload.left() >= 2; ++code) payload(*code);
  next_sample_ += static_cast<SampleIndex>(count);
  listener_.on_samples(first, codes);
}

void StreamDecoder::take_mark(const wire::Mark& mark, SegmentNumber near) {
  if (!begun_ || mark.stream != stream_) return;
  if (mark.number != next_mark_) listener_.on_lost_marks();
  next_mark_ = static_cast<std::uint8_t>(mark.number + 1);
  listener_.on_mark({mark.kind, wire::unwrap(mark.segment, near),
                     wire::unwrap(mark.sample, next_sample_), mark.ticks, mark.wedge_steps,
                     mark.wedge_lines, mark.k_lines});
}

void StreamDecoder::take_status(const wire::Status& status) {
  // The board may still be streaming for an earlier host, whose number the first stream must avoid.
  if (!begun_) stream_ = status.stream;
  if (!begun_ || status.stream != stream_) return;
  skip_to(wire::unwrap(status.next_sample, next_sample_));
  // The board may have sent newer marks between counting them and sending the status.
  if (static_cast<std::int8_t>(status.next_mark - next_mark_) > 0) {
    next_mark_ = status.next_mark;
    listener_.on_lost_marks();
  }
}

}  // namespace photorig
