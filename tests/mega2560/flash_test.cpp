// `photorig flash` with the real avrdude. On the pseudo-terminal is a bootloader that speaks
// STK500v2 (Atmel's note AVR068), and after it the emulated chip, running what was written.
#include <poll.h>

#include <algorithm>
#include <thread>

#include "drivers/serial_port.h"
#include "firmware-sim/boards/mega2560/image.h"
#include "firmware-sim/boards/mega2560/mega2560_board.h"
#include "firmware-sim/simulator/pseudo_terminal.h"
#include "firmware-sim/simulator/simulation_settings.h"
#include "tests/mega2560/faulty_image.h"
#include "tests/support/catch.h"
#include "tests/support/lab.h"

namespace photorig::test {
namespace {

using Bytes = std::vector<std::uint8_t>;

struct Bootloader {
  // Takes whole messages off `input`, and appends their answers to `output`.
  void serve(std::string& input, std::string& output) {
    constexpr std::size_t kHeaderBytes = 5;  // start, sequence number, size, token
    input.erase(0, input.find('\x1B'));
    const Bytes message(input.begin(), input.end());
    if (message.size() < kHeaderBytes) return;
    const std::size_t size = 256U * message[2] + message[3];
    if (message.size() <= kHeaderBytes + size) return;
    input.erase(0, kHeaderBytes + size + 1);

    const Bytes body = answer(std::span(message).subspan(kHeaderBytes, size));
    Bytes reply = {0x1B, message[1], static_cast<std::uint8_t>(body.size() >> 8),
                   static_cast<std::uint8_t>(body.size()), 0x0E};
    reply.insert(reply.end(), body.begin(), body.end());
    std::uint8_t checksum = 0;
    for (const std::uint8_t byte : reply) checksum ^= byte;
    output.append(reply.begin(), reply.end()).push_back(static_cast<char>(checksum));
  }

  Bytes answer(std::span<const std::uint8_t> body) {
    constexpr std::uint8_t kOk = 0x00;
    constexpr std::uint8_t kFailed = 0xC0;
    const std::uint8_t command = body[0];
    switch (command) {
      case 0x01:  // sign on
        return {command, kOk, 8, 'A', 'V', 'R', 'I', 'S', 'P', '_', '2'};
      case 0x03:  // get a parameter
        return {command, kOk, 0};
      case 0x11:  // leave programming mode
        left = true;
        return {command, kOk};
      case 0x02:  // set a parameter
      case 0x10:  // enter programming mode
        return {command, kOk};
      case 0x06:  // load an address, in words
        address = 2 * (std::size_t{body[2]} << 16 | std::size_t{body[3]} << 8 | body[4]);
        return {command, kOk};
      case 0x13:  // write flash
        for (const std::uint8_t byte : body.subspan(10)) flash.at(address++) = byte;
        if (worn_out) flash[100] = 0;
        return {command, kOk};
      case 0x14: {  // read flash
        Bytes reply = {command, kOk};
        for (int left_to_read = 256 * body[1] + body[2]; left_to_read > 0; --left_to_read) {
          reply.push_back(flash.at(address++));
        }
        reply.push_back(kOk);
        return reply;
      }
      case 0x1B:  // read the signature
        return {command, kOk, signature.at(body[4]), kOk};
      case 0x1D:  // a raw programming instruction, of which 0x30 reads the signature
        return {command, kOk, 0, body[4], 0, body[4] == 0x30 ? signature.at(body[6]) : kOk, kOk};
      default:  // chip erase among them, as in the stock bootloader
        return {command, kFailed};
    }
  }

  Bytes signature = {0x1E, 0x98, 0x01};
  bool worn_out = false;
  Bytes flash = Bytes(std::size_t{256} << 10, 0xFF);
  std::size_t address = 0;
  bool left = false;
};

class BlankBoard {
 public:
  explicit BlankBoard(Bootloader bootloader = {}) : bootloader_(std::move(bootloader)) {
    line_.watch_for_hosts();
    thread_ = std::jthread([this](const std::stop_token& stop) { serve(stop); });
  }

  const std::string& port() const { return line_.path(); }
  const Bytes& unplug() {
    thread_ = {};
    return bootloader_.flash;
  }

 private:
  std::string listen() const {
    pollfd input{line_.descriptor(), POLLIN, 0};
    poll(&input, 1, 2);
    return line_.read();
  }

  void serve(const std::stop_token& stop) {
    std::string input;
    std::string output;
    while (!stop.stop_requested() && !bootloader_.left) {
      input += listen();
      line_.was_opened();
      bootloader_.serve(input, output);
      line_.write(output);
    }
    const Settings simulation = sim::parse_simulation(load_rig_text("sim:bee-blue"));
    sim::Bench bench({}, sim::make_cell(simulation, 1), sim::make_spectrum(simulation, {}));
    const auto board = sim::make_mega2560_board(bench, {}, bootloader_.flash);
    while (!stop.stop_requested()) {
      input = listen();
      if (line_.was_opened()) board->port_opened();
      if (!input.empty()) board->receive(input);
      board->run(board->booting() ? 0.003 : 0.05, false);
      line_.write(board->output());
    }
  }

  Bootloader bootloader_;
  sim::PseudoTerminal line_;
  std::jthread thread_;
};

bool is_blank(const Bytes& flash) {
  return std::ranges::all_of(flash, [](std::uint8_t byte) { return byte == 0xFF; });
}

TEST_CASE("a blank board takes the image from avrdude, and then answers as mega2560") {
  BlankBoard board;
  const Ended ended = Lab().photorig({"flash", "--port", board.port()});
  CAPTURE(ended.err);
  CHECK(ended.status == 0);
  CHECK_THAT(ended.out, mentions("answers as mega2560") && mentions("no known fault"));
  CHECK_THAT(ended.err, !mentions("photorig flash"));
  const Bytes image = sim::read_image(sim::mega2560_image_path());
  CHECK(std::equal(image.begin(), image.end(), board.unplug().begin()));
}

TEST_CASE("the faulty image is written with a warning if it is named, and else is a failure") {
  const Lab lab;
  const BlankBoard board;
  SECTION("named") {
    const Ended ended = lab.photorig({"flash", "--port", board.port(), "--image", faulty_image()});
    CHECK(ended.status == 0);
    CHECK_THAT(ended.err, mentions("records the light monitor"));
  }
  SECTION("left over in the installation") {
    const Ended ended =
        lab.start({installed_with_faulty_image(lab, "photorig"), "flash", "--port", board.port()})
            .wait();
    CHECK(ended.status == 1);
    CHECK_THAT(ended.err, mentions("an earlier release's image"));
  }
}

TEST_CASE("an image that is written but does not answer is a failure") {
  const Lab lab;
  const BlankBoard board;
  const std::string endless_loop = lab.write("other.hex", ":02000000FFCF30\n:00000001FF\n");
  const Ended ended = lab.photorig({"flash", "--port", board.port(), "--image", endless_loop});
  CHECK(ended.status == 1);
  CHECK_THAT(ended.err, mentions("was written") && mentions("no photorig firmware answers"));
}

TEST_CASE("flash memory that does not hold the image is a failure") {
  const BlankBoard board({.worn_out = true});
  const Ended ended = Lab().photorig({"flash", "--port", board.port()});
  CHECK(ended.status == 1);
  CHECK_THAT(ended.err, mentions("avrdude could not"));
}

TEST_CASE("a board with another chip is left as it was") {
  BlankBoard mega1280({.signature = {0x1E, 0x97, 0x03}});
  const Ended ended = Lab().photorig({"flash", "--port", mega1280.port()});
  CHECK(ended.status == 1);
  CHECK_THAT(ended.err, mentions("signature") && mentions("avrdude could not"));
  CHECK(is_blank(mega1280.unplug()));
}

TEST_CASE("a board that is in use is not flashed") {
  BlankBoard board;
  const auto loop = make_event_loop();
  const SerialPort in_use(*loop, {.role = "board", .port = board.port()}, 500000);
  const Ended ended = Lab().photorig({"flash", "--port", board.port()});
  CHECK(ended.status == 1);
  CHECK_THAT(ended.err, mentions("in use"));
  CHECK(is_blank(board.unplug()));
}

TEST_CASE("a missing image is refused before the port is looked for") {
  const Ended ended = Lab().photorig({"flash", "--port", "no-port", "--image", "missing.hex"});
  CHECK(ended.status == 2);
  CHECK_THAT(ended.err, mentions("missing.hex"));
}

}  // namespace
}  // namespace photorig::test
