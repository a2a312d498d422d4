// The Thorlabs FW102C and FW212C filter wheels.
#include <fmt/format.h>

#include "drivers/instruments/thorlabs_prompt.h"
#include "protocols/text/number_table.h"

namespace photorig {
namespace {

using namespace std::chrono_literals;

constexpr auto kSlowStepTime = 2s;
constexpr auto kWakeTime = 300ms;
constexpr int kMostPositions = 12;

class Fw102c final : public WavelengthSelector {
 public:
  explicit Fw102c(const DriverSetup& setup) : connection_(setup, 115200) {}

  Task<std::string> connect() override {
    const auto turn = co_await connection_.take_turn();
    connection_.open();
    // The first line is often refused, or its reply begins with junk.
    co_await prompt_.try_say("", kWakeTime);
    std::string identity = co_await prompt_.identify("*idn?", "FW102C");
    co_await count_positions();
    const bool dark = co_await adjust("sensors", 0);
    if (!dark) {
      connection_.warn(
          "this early wheel cannot switch off its position sensors, whose glow a dark-adapted cell "
          "may see. Shield the cell from the wheel, and put the shutter after it");
    }
    if (const std::optional<int> speed = connection_.device().speed) {
      const bool taken = co_await adjust("speed", *speed);
      if (!taken) {
        connection_.warn(fmt::format("this early wheel has one speed, so {}.speed has no effect",
                                     connection_.device().role));
      }
    }
    co_return identity;
  }

  std::vector<std::string> warnings() const override { return connection_.warnings(); }

  // The position is never remembered, as the buttons on the unit move the wheel too.
  Task<Reached<double>> select(double wavelength_nm) override {
    const int index = filter_index(connection_, wavelength_nm);
    const int position = index + 1;
    // Twice what half a turn takes at the slow speed.
    const WallDuration patience = positions_ * kSlowStepTime + 1s;
    const auto turn = co_await connection_.take_turn();
    co_await prompt_.say(fmt::format("pos={}", position), patience);
    const std::string at = co_await prompt_.say("pos?", patience);
    if (parse_number(at) != position) {
      throw connection_.error(fmt::format(
          "the wheel stands at position {} and not at {} ({} nm). Check that it can turn", at,
          position, wavelength_nm));
    }
    co_return Reached<double>{connection_.device().wavelengths_nm.at(index), true};
  }

 private:
  // False if the wheel has no such setting. It is asked, since the earliest ones have none.
  Task<bool> adjust(std::string setting, int value) {
    std::optional<std::string> now = co_await prompt_.try_say(setting + "?");
    if (!now) now = co_await prompt_.try_say(setting + "?");  // a lost reply is no refusal
    if (now != "0" && now != "1") co_return false;
    co_await prompt_.say(fmt::format("{}={}", setting, value));
    co_return true;
  }

  Task<> count_positions() {
    // The earliest wheels do not know the question.
    const std::optional<std::string> count = co_await prompt_.try_say("pcount?");
    positions_ = count == "6" ? 6 : kMostPositions;
    const DeviceSpec& device = connection_.device();
    if (std::ssize(device.wavelengths_nm) > positions_) {
      throw connection_.error(
          fmt::format("the wheel has {} positions, but {}.wavelengths_nm has {}", positions_,
                      device.role, device.wavelengths_nm.size()));
    }
  }

  Connection connection_;
  ThorlabsPrompt prompt_{connection_};
  int positions_ = kMostPositions;
};

}  // namespace

std::shared_ptr<Instrument> make_thorlabs_fw102c(const DriverSetup& setup) {
  return std::make_shared<Fw102c>(setup);
}

}  // namespace photorig
