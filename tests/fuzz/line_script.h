// Scripts for either end of the serial line. A fuzzer would hardly ever hit on a right checksum, so
// a script gives frames by their contents, and noise apart from them.
#pragma once

#include <string>
#include <string_view>

#include "protocols/wire/messages.h"
#include "tests/fuzz/target.h"

namespace photorig::fuzz {

// Each step is one of these bytes, and then counted bytes.
enum class Step : std::uint8_t { kFrame, kNoise, kOwn, kCount };

inline Step next_step(Script& script) {
  return static_cast<Step>(script.byte() % static_cast<int>(Step::kCount));
}

inline std::string step(Step kind, std::string_view bytes) {
  return std::string{static_cast<char>(kind), static_cast<char>(bytes.size())}.append(bytes);
}

// From type, sequence number and payload.
inline std::string framed(std::string_view contents) {
  Script script(contents.substr(0, wire::kHeaderBytes + wire::kMaxPayload));
  const std::uint8_t type = script.byte();
  wire::FrameWriter frame;
  frame.begin(type, script.byte());
  while (!script.over()) frame(script.byte());
  frame.finish();
  return std::string(1, '\0').append(reinterpret_cast<const char*>(frame.data()), frame.size());
}

// Plays a script to a board on a stand, and then falls silent. True if there has been light.
template <class Stand>
bool run_on_board(std::string_view input) {
  Stand stand;
  for (Script script(input); !script.over();) {
    const Step kind = next_step(script);
    const std::string_view bytes = script.counted_bytes();
    if (kind == Step::kFrame) stand.hear(framed(bytes));
    if (kind == Step::kNoise) stand.hear(bytes);
    if (kind == Step::kOwn) stand.pass(Script(bytes));
  }
  stand.fall_silent();
  return stand.has_shone();
}

// Collects what framed() takes.
struct Contents {
  Contents(wire::Type type, int sequence)
      : bytes{static_cast<char>(type), static_cast<char>(sequence)} {}
  template <class Message>
  Contents(Message message, int sequence) : Contents(Message::kType, sequence) {
    message.fields(*this);
  }

  template <class Integer>
  void operator()(Integer value) {
    for (std::size_t i = 0; i < sizeof value; ++i) bytes += static_cast<char>(value >> 8 * i);
  }
  template <class Enum>
  void enumeration(Enum value) {
    bytes += static_cast<char>(value);
  }
  std::string as_step() const { return step(Step::kFrame, bytes); }

  std::string bytes;
};

}  // namespace photorig::fuzz
