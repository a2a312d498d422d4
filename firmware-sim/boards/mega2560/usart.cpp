#include "firmware-sim/boards/mega2560/usart.h"

#include "protocols/wire/messages.h"

namespace photorig::sim {
namespace {

constexpr std::uint16_t kUcsrA = 0xC0;
constexpr std::uint16_t kUcsrB = 0xC1;
constexpr std::uint16_t kUcsrC = 0xC2;
constexpr std::uint16_t kUbrrLow = 0xC4;
constexpr std::uint16_t kUbrrHigh = 0xC5;
constexpr std::uint16_t kUdr = 0xC6;

constexpr std::uint8_t kReceived = 0x80;  // the flag in A, and its interrupt's switch in B
constexpr std::uint8_t kEmpty = 0x20;     // likewise
constexpr std::uint8_t kDoubleSpeed = 0x02;
constexpr std::uint8_t kReceiverOn = 0x10;
constexpr std::uint8_t kTransmitterOn = 0x08;
constexpr std::uint8_t k8N1 = 0x06;

constexpr int kReceivedVector = 25;
constexpr int kEmptyVector = 26;
constexpr std::size_t kBufferBytes = 2;
constexpr Cycle kBitCycles = mega2560::kClockHz / wire::kBaud;
constexpr Cycle kByteCycles = 10 * kBitCycles;

}  // namespace

Usart::Usart(Processor& processor)
    : processor_(processor),
      arrival_(processor.add_alarm([this] { byte_arrived(); })),
      departure_(processor.add_alarm([this] { byte_left(); })) {
  for (const std::uint16_t address : {kUcsrA, kUcsrB, kUcsrC, kUbrrLow, kUbrrHigh}) {
    processor.on_write(address, [this, address](std::uint8_t value) { control(address, value); });
  }
  processor.on_read(kUcsrA, [this] {
    return static_cast<std::uint8_t>((processor_.memory(kUcsrA) & kDoubleSpeed) |
                                     (received_.empty() ? 0 : kReceived) |
                                     (transmitting_.size() < kBufferBytes ? kEmpty : 0));
  });
  processor.on_read(kUdr, [this] {
    const auto byte = static_cast<std::uint8_t>(received_[0]);
    received_.erase(0, 1);
    update_interrupts();
    return byte;
  });
  processor.on_write(kUdr, [this](std::uint8_t byte) {
    if ((processor_.memory(kUcsrB) & kTransmitterOn) == 0) return;
    if (transmitting_.empty()) departure_.set(processor_.now() + kByteCycles);
    if (transmitting_.size() < kBufferBytes) {
      transmitting_ += static_cast<char>(byte);
    } else {
      processor_.break_rule("UDR0 is written while it is full");
    }
    update_interrupts();
  });
  processor.on_reset([this] {
    processor_.memory(kUcsrB) = 0;
    divisor_ = 1;
    received_.clear();
    transmitting_.clear();
    departure_.cancel();
  });
}

void Usart::leave_as_bootloader_does() {
  constexpr std::uint8_t k115200Baud = 16;
  control(kUcsrA, kDoubleSpeed);
  control(kUcsrC, k8N1);
  control(kUbrrLow, k115200Baud);
  control(kUcsrB, kReceiverOn | kTransmitterOn);
}

void Usart::control(std::uint16_t address, std::uint8_t value) {
  processor_.memory(address) = value;
  if (address != kUcsrB && !transmitting_.empty()) {
    processor_.break_rule("the line's format is set while a byte leaves");
  }
  if (address == kUcsrB && (value & ~(kReceived | kEmpty | kReceiverOn | kTransmitterOn)) != 0) {
    processor_.break_rule("a ninth bit, or the interrupt after sending, is not emulated");
  }
  if (address == kUcsrB && (value & kReceiverOn) == 0) received_.clear();
  // The rate changes only when its low byte is written.
  if (address == kUbrrLow) divisor_ = 256U * processor_.memory(kUbrrHigh) + value + 1;
  update_interrupts();
}

void Usart::send_to_chip(std::string_view bytes) {
  if (incoming_.empty() && !bytes.empty()) arrival_.set(processor_.now() + kByteCycles);
  incoming_.insert(incoming_.end(), bytes.begin(), bytes.end());
}

// With any other setting, nothing gets across.
bool Usart::speaks_hosts_format() {
  const Cycle samples_per_bit = (processor_.memory(kUcsrA) & kDoubleSpeed) != 0 ? 8 : 16;
  return divisor_ * samples_per_bit == kBitCycles && processor_.memory(kUcsrC) == k8N1;
}

void Usart::byte_arrived() {
  if ((processor_.memory(kUcsrB) & kReceiverOn) != 0 && speaks_hosts_format()) {
    if (received_.size() < kBufferBytes) {
      received_ += incoming_.front();
    } else {
      ++overruns_;
    }
  }
  incoming_.pop_front();
  if (!incoming_.empty()) arrival_.set(arrival_.when() + kByteCycles);
  update_interrupts();
}

void Usart::byte_left() {
  if (speaks_hosts_format()) output_ += transmitting_.front();
  transmitting_.erase(0, 1);
  if (!transmitting_.empty()) departure_.set(departure_.when() + kByteCycles);
  update_interrupts();
}

void Usart::update_interrupts() {
  const std::uint8_t enabled = processor_.memory(kUcsrB);
  processor_.set_interrupt_level(kReceivedVector, (enabled & kReceived) != 0 && !received_.empty());
  processor_.set_interrupt_level(kEmptyVector,
                                 (enabled & kEmpty) != 0 && transmitting_.size() < kBufferBytes);
}

}  // namespace photorig::sim
