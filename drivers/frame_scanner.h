// Finds the frames that wire::FrameReader finds, but a whole frame at a time, which on the host is
// several times as fast.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <string_view>

#include "protocols/wire/frame.h"

namespace photorig {

class FrameScanner {
 public:
  // Takes bytes off the front, up to the next that ends a frame. After kFrame, the accessors
  // describe it until the next call.
  wire::Decoded take(std::string_view& bytes);

  std::uint8_t type() const { return bytes_[1]; }
  std::uint8_t sequence() const { return bytes_[2]; }
  wire::PayloadReader payload() const { return {&bytes_[1 + wire::kHeaderBytes], payload_size_}; }

 private:
  bool unstuff(std::size_t size);

  // From the stuffing byte on, and without the delimiter.
  std::array<std::uint8_t, wire::kMaxFrameBytes - 1> bytes_{};
  std::size_t size_ = 0;  // more than there is room for, if the frame is too long
  std::uint8_t payload_size_ = 0;
};

}  // namespace photorig
