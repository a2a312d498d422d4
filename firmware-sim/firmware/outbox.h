// Samples and marks on their way from the sample interrupt to the main loop.
#pragma once

#include <stdint.h>

#include "firmware-sim/firmware/ring.h"
#include "protocols/wire/messages.h"

namespace photorig {
namespace firmware {

struct SampleBlock {
  uint32_t first_sample = 0;
  uint8_t count = 0;
  uint16_t codes[wire::kMaxBlockSamples * wire::kChannels] = {};
};

// When the line falls behind, new items are dropped. Their numbering tells the host which.
class Outbox {
 public:
  void restart(const wire::Start& start) {
    blocks.clear();
    marks.clear();
    stream_ = start.stream;
    next_sample_ = start.first_sample;
    block_samples_ = start.block_samples;
    filled_ = 0;
    next_mark_ = 0;
  }

  void add_sample(uint16_t response, uint16_t monitor) {
    if (blocks.room() > 0) {
      SampleBlock& block = blocks.slot();
      if (filled_ == 0) block.first_sample = next_sample_;
      uint16_t* codes = block.codes + static_cast<uint8_t>(filled_ * wire::kChannels);
      codes[0] = response;
      codes[1] = monitor;
      if (++filled_ == block_samples_) flush();
    }
    ++next_sample_;
  }

  // For a stream of protocol 2, whose blocks hold fewer samples the more channels it has.
  void add_codes(const uint16_t* codes, uint8_t channels) {
    if (blocks.room() > 0) {
      SampleBlock& block = blocks.slot();
      if (filled_ == 0) block.first_sample = next_sample_;
      const unsigned first = unsigned{filled_} * channels;
      for (unsigned i = 0; i < channels; ++i) block.codes[first + i] = codes[i];
      if (++filled_ == block_samples_) flush();
    }
    ++next_sample_;
  }

  void flush() {
    if (filled_ == 0) return;
    blocks.slot().count = filled_;
    blocks.publish();
    filled_ = 0;
  }

  void skip_samples(uint32_t count) {
    flush();
    next_sample_ += count;
  }

  // `fill` writes the mark in its place, which spares the interrupt a copy.
  template <class Fill>
  void add_mark(Fill fill) {
    if (marks.room() > 0) {
      wire::Mark& slot = marks.slot();
      fill(slot);
      slot.stream = stream_;
      slot.number = next_mark_;
      marks.publish();
    }
    next_mark_ = static_cast<uint8_t>(next_mark_ + 1);
  }

  uint8_t stream() const { return stream_; }
  uint8_t next_mark() const { return next_mark_; }

  Ring<SampleBlock, 8> blocks;
  Ring<wire::Mark, 32> marks;

 private:
  uint32_t next_sample_ = 0;
  uint8_t stream_ = 0;
  uint8_t block_samples_ = 1;
  uint8_t filled_ = 0;
  volatile uint8_t next_mark_ = 0;
};

}  // namespace firmware
}  // namespace photorig
