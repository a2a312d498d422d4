// A driver of each role and an emulator, as docs/adding-a-driver.md of release 691e6d0 describes
// them. They stand for the drivers of others, so they never change. Compiling them is the test.
#include <fmt/format.h>

#include "drivers/instruments/connection.h"
#include "drivers/instruments/makers.h"
#include "drivers/roles.h"
#include "firmware-sim/instruments/emulator.h"

namespace photorig {
namespace {

constexpr auto kMoveTime = std::chrono::seconds(2);

class EveryRole final : public WavelengthSelector,
                        public Shutter,
                        public Wedge,
                        public LightSource,
                        public PowerMeter {
 public:
  explicit EveryRole(const DriverSetup& setup) : connection_(setup, 9600) {}

  Task<std::string> connect() override {
    const auto turn = co_await connection_.take_turn();
    connection_.open();
    const auto reply = co_await connection_.read_line(WallClock::now() + kMoveTime);
    if (reply != "HOMEMADE") throw connection_.wrong_device("a homemade one", reply.value_or(""));
    co_return *reply;
  }

  Task<Reached<double>> select(double wavelength_nm) override {
    const int position = filter_index(connection_, wavelength_nm);
    const auto turn = co_await connection_.take_turn();
    connection_.port().write(fmt::format("GO {}\n", position));
    const auto reply = co_await connection_.read_line(WallClock::now() + kMoveTime);
    if (!reply) throw connection_.silence("GO");
    if (*reply != fmt::format("AT {}", position)) {
      throw connection_.error(fmt::format("it says {:?}. Check that the wheel can turn", *reply));
    }
    co_return Reached<double>{wavelength_nm, true};
  }

  Task<Reached<bool>> set_open(bool open) override {
    const DarkWins::Request request = dark_wins_.request(open);
    co_await connection_.pause(kMoveTime);
    connection_.port().check();
    co_return Reached<bool>{open && !dark_wins_.overruled(request), false};
  }

  Task<Reached<double>> move_to(double turns) override { co_return Reached<double>{turns, false}; }

  Task<Reached<double>> set_drive(double drive) override {
    if (!connection_.device().address) throw DeviceError("it has no address. Give it one");
    co_return Reached<double>{drive, false};
  }

  Task<double> measure_watts(double /*wavelength_nm*/) override { co_return 0; }

 private:
  Connection connection_;
  DarkWins dark_wins_;
};

class ShutterEmulator final : public sim::LineEmulator {
 public:
  explicit ShutterEmulator(sim::Bench& bench) : LineEmulator("\n"), bench_(bench) {}

 private:
  void obey(const std::string& line) override {
    if (has(sim::Quirk::kJammed)) return say("ERROR\n");
    after(0.01, [this, open = line == "OPEN"] { bench_.set_shutter(open); });
  }

  sim::Bench& bench_;
};

}  // namespace

std::shared_ptr<Instrument> make_homemade(const DriverSetup& setup) {
  return std::make_shared<EveryRole>(setup);
}

std::unique_ptr<sim::Emulator> make_homemade_emulator(const sim::Mounting& mounting) {
  return std::make_unique<ShutterEmulator>(mounting.bench);
}

}  // namespace photorig
