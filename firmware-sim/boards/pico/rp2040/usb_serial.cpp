#include "firmware-sim/boards/pico/rp2040/usb_serial.h"

namespace photorig {
namespace pico {

UsbSerial usb;

namespace {

constexpr uint32_t kRegisters = 0x50110000;
constexpr uint32_t kAddress = kRegisters + 0x00;
constexpr uint32_t kEngineControl = kRegisters + 0x4C;
constexpr uint32_t kEngineStatus = kRegisters + 0x50;
constexpr uint32_t kBuffersDone = kRegisters + 0x58;
constexpr uint32_t kSetupCame = bit(17);
constexpr uint32_t kBusWasReset = bit(19);

// The memory that the controller shares.
constexpr uint32_t kShared = 0x50100000;
constexpr uint32_t kFull = bit(15);
constexpr uint32_t kStall = bit(11);

struct UsbEndpoint {
  uint32_t index;   // twice its number, and one more if it leads from the host
  uint32_t offset;  // of its buffer

  constexpr uint32_t done() const { return bit(index); }
  volatile uint32_t& state() const { return at(kShared + 0x80 + 4 * index); }
  volatile uint32_t* words() const { return &at(kShared + offset); }

  // Interrupts after each packet.
  void open(uint32_t type) const {
    at(kShared + 4 * index) = bit(31) | bit(29) | type << 26 | offset;
  }

  // The controller has a slower clock, and must find the rest in place when it sees the last bit.
  void hand_over(uint32_t size, bool odd) const {
    const uint32_t value = size | (odd ? bit(13) : 0) | (index % 2 == 0 ? kFull : 0);
    state() = value;
    wait_cycles<12>();
    state() = value | bit(10);
  }
};
constexpr UsbEndpoint kControlIn = {0, 0x100};
constexpr UsbEndpoint kControlOut = {1, 0x100};
constexpr UsbEndpoint kNotices = {2, 0x180};  // which the class demands; there are none
constexpr UsbEndpoint kDataIn = {4, 0x1C0};
constexpr UsbEndpoint kDataOut = {5, 0x200};

// 2e8a:000a is Raspberry Pi's identity for any serial port on this chip.
constexpr uint8_t kDevice[] = {18,   1,    0x00, 0x02, 2,    0, 0, 64, 0x8A,
                               0x2E, 0x0A, 0x00, 0x00, 0x01, 1, 2, 3,  1};
// clang-format off
constexpr uint8_t kConfiguration[] = {
    9, 2, 67, 0, 2, 1, 0, 0x80, 250,  // two interfaces, and up to 500 mA from the bus
    9, 4, 0, 0, 1, 2, 2, 0, 0,        // control: a modem without commands
    5, 0x24, 0, 0x10, 0x01,           //   of class version 1.10
    5, 0x24, 1, 0, 1,                 //   that manages no calls,
    4, 0x24, 2, 2,                    //   takes line settings,
    5, 0x24, 6, 0, 1,                 //   and is one with interface 1
    7, 5, 0x81, 3, 8, 0, 255,
    9, 4, 1, 0, 2, 10, 0, 0, 0,       // data
    7, 5, 0x02, 2, 64, 0, 0,
    7, 5, 0x82, 2, 64, 0, 0};
// clang-format on
static_assert(sizeof kConfiguration == 67, "as it says itself");
constexpr uint8_t kLanguages[] = {4, 3, 0x09, 0x04};
constexpr uint8_t kZeros[2] = {};

// The request, then its type.
enum UsbRequest : uint16_t {
  kDeviceStatus = 0x0080,
  kInterfaceStatus = 0x0081,
  kEndpointStatus = 0x0082,
  kClearHalt = 0x0102,
  kSetAddress = 0x0500,
  kGetDescriptor = 0x0680,
  kGetConfiguration = 0x0880,
  kSetConfiguration = 0x0900,
  kGetInterface = 0x0A81,
  kSetLineCoding = 0x2021,
  kGetLineCoding = 0x21A1,
  kSetControlLines = 0x2221,
};

constexpr uint32_t least(uint32_t a, uint32_t b) { return a < b ? a : b; }

// Of up to four bytes.
uint32_t word_of(const uint8_t* bytes, uint32_t count) {
  uint32_t word = 0;
  for (uint32_t i = 0; i < least(count, 4); ++i) word |= uint32_t{bytes[i]} << 8 * i;
  return word;
}

__attribute__((noinline)) void connect_to_bus() {
  at(kRegisters + 0x74) = bit(0) | bit(3);  // to the chip's own transceiver
  at(kRegisters + 0x78) = bit(2) | bit(3);  // a Pico does not show the controller its bus voltage
  at(kRegisters + 0x40) = bit(0);
  at(kRegisters + 0x90) = bit(4) | bit(12) | bit(16);  // interrupts: buffers, reset and setup
  at(kEngineControl) = bit(29) | bit(16);              // also for endpoint 0; the pull-up
}

}  // namespace

void UsbSerial::begin(uint64_t serial_number) {
  for (uint32_t i = 16; i > 0; --i, serial_number >>= 4) {
    serial_number_[i - 1] = "0123456789ABCDEF"[serial_number & 0xF];
  }
  for (uint32_t offset = 0; offset < 0x100; offset += 4) at(kShared + offset) = 0;
  kNotices.open(3);
  kDataIn.open(2);
  kDataOut.open(2);
  connect_to_bus();
}

bool UsbSerial::take_packet() {
  if (holds_packet_) {
    received_.pop();
    if (!receiving_) raise(kUsbNudge);
  }
  holds_packet_ = !received_.empty();
  if (!holds_packet_) return false;
  next_ = reinterpret_cast<const uint8_t*>(received_.front().words);
  end_ = next_ + received_.front().size;
  if (!has_host_) {
    has_host_ = true;
    // This ends whatever frame was cut short.
    send(kZeros, 1);
  }
  return true;
}

void UsbSerial::send(const uint8_t* bytes, uint32_t count) {
  uint32_t next = written_words_;
  if (!has_host_ || (count + 3) / 4 > kBacklogWords - (next - sent_words_)) return;
  for (; count >= 4; count -= 4, bytes += 4) {
    backlog_[next++ % kBacklogWords] = uint32_t{bytes[0]} | uint32_t{bytes[1]} << 8 |
                                       uint32_t{bytes[2]} << 16 | uint32_t{bytes[3]} << 24;
  }
  if (count > 0) backlog_[next++ % kBacklogWords] = word_of(bytes, count);
  firmware::barrier();
  written_words_ = next;
  if (!sending_) raise(kUsbNudge);
}

void UsbSerial::on_interrupt() {
  // In this order, so that no packet of one request is taken for the next one's.
  const uint32_t status = at(kEngineStatus);
  const uint32_t done = at(kBuffersDone);
  if (done != 0) at(kBuffersDone) = done;
  if ((done & kDataIn.done()) != 0) sending_ = false;
  if ((done & kDataOut.done()) != 0) keep_packet();
  if ((done & kControlIn.done()) != 0) control_packet_sent();
  if ((done & kControlOut.done()) != 0 && stage_ == ControlStage::kReceiving) {
    for (uint32_t i = 0; i < 2; ++i) line_coding_[i] = kControlOut.words()[i];
    confirm();
  }
  if ((status & kBusWasReset) != 0) {
    at(kEngineStatus) = kBusWasReset;
    at(kAddress) = 0;
    address_ = 0;
    configuration_ = 0;
    port_is_open_ = false;
    stage_ = ControlStage::kIdle;
    restart_sending();
    restart_receiving();
    forget_host();
  }
  if ((status & kSetupCame) != 0) {
    at(kEngineStatus) = kSetupCame;
    obey_setup();
  }
  if (configuration_ != 0) move_data();
}

void UsbSerial::forget_host() {
  has_host_ = false;
  sent_words_ = written_words_;
}

void UsbSerial::restart_sending() {
  kDataIn.state() = 0;
  sending_ = false;
  send_odd_ = false;
}

void UsbSerial::restart_receiving() {
  kDataOut.state() = 0;
  receiving_ = false;
  receive_odd_ = false;
}

void UsbSerial::keep_packet() {
  if (!receiving_) return;
  receiving_ = false;
  UsbPacket& packet = received_.slot();
  packet.size = least(kDataOut.state() & 0x3FF, kPacketBytes);
  if (packet.size == 0) return;
#pragma GCC unroll 16
  for (uint32_t i = 0; i < kPacketBytes / 4; ++i) packet.words[i] = kDataOut.words()[i];
  received_.publish();
}

void UsbSerial::move_data() {
  if (!sending_) {
    const uint32_t first = sent_words_;
    const uint32_t count = least(written_words_ - first, kPacketBytes / 4);
    // The host passes nothing on until a packet is short, be it empty.
    if (count > 0 || last_was_full_) {
      firmware::barrier();
      volatile uint32_t* words = kDataIn.words();
      for (uint32_t i = 0; i < count; ++i) words[i] = backlog_[(first + i) % kBacklogWords];
      kDataIn.hand_over(4 * count, send_odd_);
      sent_words_ = first + count;
      send_odd_ = !send_odd_;
      last_was_full_ = 4 * count == kPacketBytes;
      sending_ = true;
    }
  }
  if (!receiving_ && received_.room() > 0) {
    kDataOut.hand_over(kPacketBytes, receive_odd_);
    receive_odd_ = !receive_odd_;
    receiving_ = true;
  }
}

void UsbSerial::obey_setup() {
  const uint32_t first = at(kShared);
  const uint32_t second = at(kShared + 4);
  const uint32_t value = first >> 16;
  const uint32_t index = second & 0xFFFF;
  const uint32_t asked = second >> 16;
  kControlIn.state() = 0;
  kControlOut.state() = 0;
  stage_ = ControlStage::kIdle;
  switch (first & 0xFFFF) {
    case kDeviceStatus:
    case kInterfaceStatus:
    case kEndpointStatus:
      return reply(kZeros, 2, asked);
    case kGetInterface:
      return reply(kZeros, 1, asked);
    case kGetConfiguration:
      return reply(&configuration_, 1, asked);
    case kGetLineCoding:
      return reply(reinterpret_cast<const uint8_t*>(line_coding_), 7, asked);
    case kGetDescriptor:
      if (describe(value, asked)) return;
      break;
    case kSetAddress:
      address_ = value & 0x7F;
      return confirm();
    case kSetConfiguration:
      if (value > 1) break;
      configuration_ = static_cast<uint8_t>(value);
      restart_sending();
      restart_receiving();
      return confirm();
    case kClearHalt:
      if (index == 0x82) restart_sending();
      if (index == 0x02) restart_receiving();
      return confirm();
    case kSetLineCoding:
      stage_ = ControlStage::kReceiving;
      return kControlOut.hand_over(kPacketBytes, true);
    case kSetControlLines:
      if (((value & 1) != 0) != port_is_open_) forget_host();
      port_is_open_ = (value & 1) != 0;
      return confirm();
    default:
      break;
  }
  // Refused, until the next setup.
  at(kRegisters + 0x68) = bit(0) | bit(1);
  kControlIn.state() = kStall;
  kControlOut.state() = kStall;
}

bool UsbSerial::describe(uint32_t which, uint32_t asked) {
  const char* const texts[] = {"photorig", "photorig pico", serial_number_};
  if (which == 0x100) {
    reply(kDevice, sizeof kDevice, asked);
  } else if (which == 0x200) {
    reply(kConfiguration, sizeof kConfiguration, asked);
  } else if (which == 0x300) {
    reply(kLanguages, sizeof kLanguages, asked);
  } else if (which > 0x300 && which <= 0x303) {
    uint8_t size = 2;
    for (const char* letter = texts[which - 0x301]; *letter != 0; ++letter) {
      text_[size++] = static_cast<uint8_t>(*letter);
      text_[size++] = 0;
    }
    text_[0] = size;
    text_[1] = 3;
    reply(text_, size, asked);
  } else {
    return false;
  }
  return true;
}

// No reply is a whole number of packets long, so none needs an empty one to end it.
void UsbSerial::reply(const uint8_t* bytes, uint32_t count, uint32_t asked) {
  if (asked == 0) return confirm();
  stage_ = ControlStage::kSending;
  reply_ = bytes;
  reply_left_ = least(count, asked);
  reply_odd_ = true;
  send_control_packet();
}

void UsbSerial::confirm() {
  stage_ = ControlStage::kConfirming;
  kControlIn.hand_over(0, true);
}

void UsbSerial::send_control_packet() {
  const uint32_t size = least(reply_left_, kPacketBytes);
  for (uint32_t i = 0; i < size; i += 4) kControlIn.words()[i / 4] = word_of(reply_ + i, size - i);
  kControlIn.hand_over(size, reply_odd_);
  reply_ += size;
  reply_left_ -= size;
  reply_odd_ = !reply_odd_;
}

void UsbSerial::control_packet_sent() {
  if (stage_ == ControlStage::kSending && reply_left_ > 0) return send_control_packet();
  if (stage_ == ControlStage::kSending) kControlOut.hand_over(0, true);
  // A new address holds only once the host has had the answer at the old one.
  if (stage_ == ControlStage::kConfirming) at(kAddress) = address_;
  stage_ = ControlStage::kIdle;
}

}  // namespace pico
}  // namespace photorig
