// The host's driver against the emulated board, over a pseudo-terminal.
#include <poll.h>

#include <thread>

#include "drivers/board.h"
#include "drivers/serial_port.h"
#include "firmware-sim/boards/mega2560/image.h"
#include "firmware-sim/boards/mega2560/mega2560_board.h"
#include "firmware-sim/simulator/pseudo_terminal.h"
#include "firmware-sim/simulator/simulation_settings.h"
#include "tests/support/catch.h"
#include "tests/support/running_bench.h"

namespace photorig {
namespace {

constexpr const char* kRig = "[simulation]\nboard = \"mega2560\"\n";

struct NoListener final : StreamListener {
  void on_samples(SampleIndex /*first*/, std::span<const std::uint16_t> /*codes*/) override {}
  void on_lost_samples(SampleIndex /*first*/, std::int64_t /*count*/) override {}
  void on_mark(const Mark& /*mark*/) override {}
  void on_lost_marks() override {}
  void on_progress(SegmentNumber /*first_unfinished*/) override {}
};

Task<> connect_to(Board& board, BoardInfo& info) { info = co_await board.connect(); }

BoardInfo shake_hands(const BoardSpec& spec, bool offers_signals = false) {
  const auto loop = make_event_loop();
  NoListener listener;
  Board board(*loop, spec, listener, [] {});
  if (offers_signals) board.offer_signals();
  BoardInfo info;
  run_to_end(*loop, connect_to(board, info));
  return info;
}

TEST_CASE("connecting survives the reset that opening the port causes, each time") {
  const test::RunningBench bench(kRig);
  for (int time = 0; time < 2; ++time) {
    const WallTime opened = WallClock::now();
    const BoardInfo info = shake_hands(bench.board());
    CHECK(WallClock::now() - opened > wall_seconds(0.8));
    CHECK(info.name == "mega2560");
    CHECK(info.adc_bits == 10);
    CHECK(info.dac_bits == 12);
    CHECK(info.max_rate_hz == 5000);
  }
}

TEST_CASE("the Mega answers an offer of protocol 2 in protocol 1") {
  const test::RunningBench bench(kRig);
  CHECK(shake_hands(bench.board(), true).protocol_version == 1);
}

TEST_CASE("a stale greeting that comes late costs time, but not the connection") {
  const sim::PseudoTerminal line;
  const std::jthread bridge([&line](const std::stop_token& stop) {
    const Settings simulation = sim::parse_simulation(load_rig_text("sim:bee-blue"));
    sim::Bench bench({}, sim::make_cell(simulation, 1), sim::make_spectrum(simulation, {}));
    const auto board =
        sim::make_mega2560_board(bench, {}, sim::read_image(sim::mega2560_image_path()));
    board->reset();
    board->run(0.9, false);
    std::string stale = std::exchange(board->output(), {});
    board->reset();
    // The chip stands in its bootloader, and the greeting comes again, until the host believes it.
    while (!stop.stop_requested()) {
      pollfd input{line.descriptor(), POLLIN, 0};
      poll(&input, 1, 20);
      if (const std::string heard = line.read(); !heard.empty()) {
        stale.clear();
        board->receive(heard);
      }
      if (stale.empty()) board->run(0.2, false);
      board->output() += stale;
      line.write(board->output());
    }
  });
  const BoardSpec spec = {.device = {.role = "board", .port = line.path()}, .boot_wait_s = 20};
  CHECK(shake_hands(spec).name == "mega2560");
}

TEST_CASE("a host that talks at once keeps the board in its bootloader") {
  const test::RunningBench bench(kRig);
  BoardSpec impatient = bench.board();
  impatient.boot_wait_s = 0;
  CHECK_THROWS_WITH(shake_hands(impatient), mentions("no photorig firmware answers"));
}

}  // namespace
}  // namespace photorig
