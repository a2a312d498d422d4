// The firmware of protocol 2 with no bench, and with so little of everything that tests meet its
// limits soon.
#pragma once

#include <array>
#include <utility>
#include <vector>

#include "tests/support/bare_board.h"

namespace photorig::test {

struct SignalPins : Pins {
  static constexpr std::uint8_t kDacBits = 16;
  static constexpr std::uint8_t kInputs = 4;
  static constexpr std::uint8_t kOutputs = 6;
  static constexpr std::uint8_t kCurrent = 5;
  static constexpr std::uint32_t kSignedOutputs = 1U << kCurrent;
  static constexpr std::uint8_t kMaxChanges = 3;
  static constexpr std::uint32_t kFeedMemory = 256;
  using Codes = std::array<std::uint16_t, kOutputs>;
  static constexpr Codes kZero = {0, 0, 0, 0, 0, wire::kSignedZero};

  static wire::Description description() {
    return {.inputs = kInputs,
            .signed_inputs = 0x0C,
            .feed_memory = kFeedMemory,
            .max_codes_per_s = 6000,
            .max_levels_per_s = 20000,
            .skew_ticks = {-11, -11, 3, 4}};
  }

  void load_output(std::uint8_t output, std::uint16_t code) {
    loaded.at(output) = code;
    ++loads;
  }
  // NOLINTBEGIN(bugprone-derived-method-shadowing-base-method): the firmware knows the type
  void load_drive(std::uint16_t code) { load_output(0, code); }
  void latch_drive() { outputs = loaded; }
  void set_threshold(std::uint16_t share) { threshold = share; }
  // NOLINTEND(bugprone-derived-method-shadowing-base-method)

  // A converter may wake at any code.
  Codes loaded = {9, 9, 9, 9, 9, 9};
  Codes outputs = loaded;
  std::array<std::uint16_t, kInputs> inputs = {100, 200, 300, 400};
  std::uint16_t threshold = 0;
  int loads = 0;
};

// An EnqueueSignals with one segment.
struct OneSegment {
  static constexpr wire::Type kType = wire::EnqueueSignals::kType;
  wire::Timing timing;
  std::vector<wire::Course> courses;
  std::uint16_t number = 0;
  std::uint32_t feed_position = 0;

  template <class Io>
  void fields(Io& io) {
    wire::EnqueueSignals{number, 1, feed_position}.fields(io);
    timing.fields(io), io(static_cast<std::uint8_t>(courses.size()));
    for (wire::Course& course : courses) course.fields(io);
  }
};

// A message with 16-bit values behind it.
template <class Message>
struct WithValues {
  static constexpr wire::Type kType = Message::kType;
  Message message;
  std::vector<std::uint16_t> values;

  template <class Io>
  void fields(Io& io) {
    message.fields(io);
    for (const std::uint16_t value : values) io(value);
  }
};

inline std::string bytes_of(const wire::FrameWriter& frame) {
  return {reinterpret_cast<const char*>(frame.data()), frame.size()};
}

struct BareSignalBoard {
  BareSignalBoard() { firmware.boot(); }

  void hear(std::string_view bytes) {
    pins.from_host = bytes;
    firmware.poll();
  }

  template <class Message>
  void tell(const Message& message) {
    wire::FrameWriter frame;
    wire::begin_frame(frame, ++sequence, message);
    frame.finish();
    hear(bytes_of(frame));
  }

  template <class Message>
  wire::Result command(const Message& message) {
    tell(message);
    return said<wire::Ack>().back().result;
  }

  // Returns the outputs during it.
  SignalPins::Codes take_sample() {
    firmware.player().prepare();
    firmware.player().switch_outputs();
    const SignalPins::Codes outputs = pins.outputs;
    firmware.player().commit(pins.now_ticks);
    firmware.player().record(pins.inputs.data());
    firmware.poll();
    return outputs;
  }

  wire::State state() { return firmware.player().state(); }

  // All of that type which are in `pins.to_host`.
  template <class Message>
  std::vector<Message> said() const {
    std::vector<Message> messages;
    wire::FrameReader reader;
    for (const char byte : pins.to_host) {
      if (reader.push(static_cast<std::uint8_t>(byte)) != wire::Decoded::kFrame) continue;
      if (reader.type() != static_cast<std::uint8_t>(Message::kType)) continue;
      wire::PayloadReader payload = reader.payload();
      messages.push_back(wire::read<Message>(payload));
    }
    return messages;
  }

  SignalPins pins;
  firmware::Firmware<SignalPins> firmware{pins};
  std::uint8_t sequence = 0;
};

}  // namespace photorig::test
