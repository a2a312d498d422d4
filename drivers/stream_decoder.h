// Turns the board's frames into an orderly stream: counters unwrapped, repeats dropped, and every
// loss counted exactly. It does no I/O.
#pragma once

#include <cstdint>
#include <span>

#include "protocols/rig/stream.h"

namespace photorig {

class StreamListener {
 public:
  virtual ~StreamListener() = default;
  // `codes` holds a converter code for each sample and each channel of the stream.
  virtual void on_samples(SampleIndex first, std::span<const std::uint16_t> codes) = 0;
  virtual void on_lost_samples(SampleIndex first, std::int64_t count) = 0;
  virtual void on_mark(const Mark& mark) = 0;
  virtual void on_lost_marks() = 0;
  // No more marks will come for the segments before this one.
  virtual void on_progress(SegmentNumber first_unfinished) = 0;
};

class StreamDecoder {
 public:
  explicit StreamDecoder(StreamListener& listener) : listener_(listener) {}

  // Frames of any other stream are ignored from now on. Returns the new stream's number.
  std::uint8_t begin_stream(SampleIndex first_sample, std::size_t channels = kPairChannels);

  void take_samples(wire::PayloadReader payload);
  // `near` is any recent segment number.
  void take_mark(const wire::Mark& mark, SegmentNumber near);
  void take_status(const wire::Status& status);

  SampleIndex next_sample() const { return next_sample_; }

 private:
  void skip_to(SampleIndex sample);

  StreamListener& listener_;
  SampleIndex next_sample_ = 0;
  std::size_t channels_ = kPairChannels;
  std::uint8_t stream_ = 0;
  std::uint8_t next_mark_ = 0;
  bool begun_ = false;
};

}  // namespace photorig
