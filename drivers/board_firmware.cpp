#include "drivers/board_firmware.h"

#include <fmt/format.h>

#include "drivers/board.h"

namespace photorig {
namespace {

// Longer than a run's default: the board announces itself sooner, and a needless failure here
// would send the user looking for a fault.
constexpr double kBootWaitS = 3;

struct NoStream final : StreamListener {
  void on_samples(SampleIndex /*first*/, std::span<const std::uint16_t> /*codes*/) override {}
  void on_lost_samples(SampleIndex /*first*/, std::int64_t /*count*/) override {}
  void on_mark(const Mark& /*mark*/) override {}
  void on_lost_marks() override {}
  void on_progress(SegmentNumber /*first_unfinished*/) override {}
};

Task<> shake_hands(Board& board, BoardInfo& info) { info = co_await board.connect(); }

}  // namespace

BoardFirmware ask_firmware(const std::string& port) {
  const auto loop = make_event_loop();
  NoStream listener;
  Board board(*loop, {.device = {.role = "board", .port = port}, .boot_wait_s = kBootWaitS},
              listener, [] {});
  BoardInfo info;
  run_to_end(*loop, shake_hands(board, info));
  return {info, board.warnings()};
}

std::string firmware_report(const std::string& port, const BoardFirmware& firmware) {
  return fmt::format("The board on {} answers as {}, with wire protocol {}.\n{}", port,
                     firmware.info.name, firmware.info.protocol_version,
                     firmware.warnings.empty() ? "Its firmware has no known fault.\n" : "");
}

}  // namespace photorig
