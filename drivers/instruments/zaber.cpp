// A Zaber rotary stage that carries the wedge or turns an axis, in Zaber's ASCII protocol.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <iterator>
#include <sstream>
#include <vector>

#include "drivers/instruments/axes.h"
#include "drivers/instruments/connection.h"
#include "protocols/text/number_table.h"

namespace photorig {
namespace {

using namespace std::chrono_literals;

constexpr auto kReplyTime = 1s;
constexpr auto kMoveTime = 60s;
constexpr auto kPollInterval = 10ms;
constexpr double kNearTurns = 1e-4;
constexpr double kMostMicrostepsPerTurn = 1e9;

// WL is a limit sensor met in the wrong place, so the stage has slipped.
bool is_fault(const std::string& flag) { return flag.starts_with('F') || flag == "WL"; }
bool needs_home(const std::string& flag) { return is_fault(flag) || flag == "WR" || flag == "WH"; }

// "@01 1 OK IDLE -- 10000"
struct Reply {
  int address = 0;
  int axis = 0;
  bool accepted = false;
  bool idle = false;
  std::string flag;  // the gravest warning, or "--"
  std::string data;
  std::vector<std::string> more_data;
};

// None for an alert, for information and for noise.
std::optional<Reply> parse_reply(const std::string& line) {
  const std::size_t start = line.find('@');
  if (start == std::string::npos || line.starts_with('#')) return std::nullopt;
  // A colon begins the optional checksum.
  std::istringstream words(line.substr(start + 1, line.find(':', start) - start - 1));
  Reply reply;
  std::string verdict;
  std::string state;
  words >> reply.address >> reply.axis >> verdict;
  if (parse_number(verdict)) words >> verdict;  // that was a message's number
  words >> state >> reply.flag >> reply.data;
  if (!words) return std::nullopt;
  reply.more_data.assign(std::istream_iterator<std::string>(words), {});
  reply.accepted = verdict == "OK";
  reply.idle = state == "IDLE";
  return reply;
}

std::string meaning(const std::string& flag) {
  if (flag == "FS") return "it has stalled (FS). Check that it can turn freely";
  if (flag == "FD") return "its driver is disabled (FD). Check its power and temperature";
  if (flag == "FE") return "it has run into a limit (FE)";
  if (flag == "NC") return "its knob has taken over (NC)";
  if (flag == "NI") return "the move was interrupted (NI)";
  if (flag == "WL") return "it has met its sensor in the wrong place (WL), and may have slipped";
  if (flag == "WV") return "its supply's voltage is out of range (WV). Check its power supply";
  if (flag == "WT") return "it is too hot (WT), and may switch itself off";
  if (flag == "WM") return "it was pushed while at rest (WM)";
  if (flag == "WR" || flag == "WH") return fmt::format("it is not homed ({})", flag);
  return flag == "--" ? "it gives no warning" : "it gives the warning " + flag;
}

class Zaber final : public Wedge, public RotaryStage {
 public:
  explicit Zaber(const DriverSetup& setup)
      : connection_(setup, 115200),
        chain_(setup.chain ? setup.chain : make_zaber_chain(setup)),
        address_(setup.device.address.value_or(1)),
        axis_(setup.device.channel.empty() ? 1 : setup.device.channel.front() - 'A' + 1) {}

  // It does not home here: the wedge's clear end may cross the beam, and no shutter is known shut.
  Task<std::string> connect() override {
    const auto turn = co_await chain_->take_turn();
    chain_->open();
    connection_.forget_warnings();
    Reply product = co_await exchange(0, "get deviceid");
    if (!product.accepted) product = co_await demand(0, "get device.id");  // firmware 7
    const Reply version = co_await demand(0, "get version");
    const Reply cycle = co_await exchange(axis_, "get limit.cycle.dist");
    // Firmware before 6.20 does not know the setting.
    const std::optional<double> told = cycle.accepted ? parse_number(cycle.data) : std::nullopt;
    steps_per_turn_ = microsteps_per_turn(told);
    const std::vector<std::string> flags = co_await flags_behind(cycle.flag);
    for (const std::string& flag : flags) {
      if (flag == "WV" || flag == "WT") connection_.warn(meaning(flag));
    }
    co_return fmt::format("Zaber {}, firmware {}, {} microsteps a turn", product.data, version.data,
                          steps_per_turn_);
  }

  std::vector<std::string> warnings() const override { return connection_.warnings(); }

  Task<Reached<double>> move_to(double turns) override {
    if (std::clamp(turns, 0.0, 1.0) != turns) {
      throw connection_.error(fmt::format("{} is not within one turn", turns));
    }
    // Models differ in what they make of a whole turn or more.
    co_return co_await rotate_to(std::min(turns, 1 - 1 / steps_per_turn_), false);
  }

  Task<Reached<double>> rotate_to(double turns, bool any_way_round) override {
    const auto turn = co_await chain_->take_turn();
    const Reply before = co_await demand(axis_, "");
    const std::vector<std::string> flags = co_await flags_behind(before.flag);
    // A fault stays until it is cleared.
    if (std::ranges::any_of(flags, is_fault)) co_await exchange(axis_, "warnings clear");
    if (std::ranges::any_of(flags, needs_home)) co_await travel("home");
    const double wanted = std::round(turns * steps_per_turn_);
    double target = wanted;
    if (wanted < 0 || wanted >= steps_per_turn_) {
      const double lowest = co_await get("limit.min");
      const double highest = co_await get("limit.max");
      if (wanted < lowest || wanted > highest) {
        if (!any_way_round) throw beyond_travel(turns, lowest, highest);
        target -= steps_per_turn_ * std::floor(wanted / steps_per_turn_);
      }
    }
    const Reply after = co_await travel(fmt::format("move abs {:.0f}", target));
    const double at = co_await get("pos");
    const double miss = std::remainder(at - target, steps_per_turn_);
    if (std::abs(miss) > kNearTurns * steps_per_turn_) {
      throw connection_.error(fmt::format("it stopped at microstep {} and not at {}; {}", at,
                                          target, meaning(after.flag)));
    }
    co_return Reached<double>{(wanted + miss) / steps_per_turn_, true};
  }

 private:
  DeviceError beyond_travel(double turns, double lowest, double highest) const {
    return connection_.error(
        fmt::format("{:g} degrees from its home is beyond its travel, which is from {:g} to {:g}. "
                    "Mount the arm "
                    "further from home, and set {}.zero_deg",
                    360 * turns, 360 * lowest / steps_per_turn_, 360 * highest / steps_per_turn_,
                    connection_.device().role));
  }

  // `told` is the stage's own figure, if it has one.
  double microsteps_per_turn(std::optional<double> told) const {
    const std::optional<int> given = connection_.device().microsteps_per_turn;
    const std::string key = connection_.device().role + ".microsteps_per_turn";
    if (told && *told > 0 && *told <= kMostMicrostepsPerTurn) {
      if (!given || *given == *told) return *told;
      throw connection_.error(fmt::format(
          "it has {} microsteps a turn, but {} is {}. Take that key out", *told, key, *given));
    }
    if (given) return *given;
    if (told) {
      throw connection_.wrong_device("a rotary stage", fmt::format("limit.cycle.dist {}", *told));
    }
    // Its range of travel would be no guide: that is a setting, and as a rule many turns.
    throw connection_.error(fmt::format(
        "its firmware does not tell how many microsteps make a turn. Set {} to 360 degrees over "
        "the microstep size in its data sheet, or update it to 6.20 or later",
        key));
  }

  // A reply shows only the gravest warning. Below WR come only the notes, which ask for nothing.
  Task<std::vector<std::string>> flags_behind(std::string gravest) {
    std::vector<std::string> flags(1, gravest);
    if (gravest == "--" || gravest == "WR" || gravest.starts_with('N')) co_return flags;
    // "02 WM WR"
    const Reply list = co_await demand(axis_, "warnings");
    std::ranges::remove_copy(list.more_data, std::back_inserter(flags), gravest);
    co_return flags;
  }

  // "OK" only says that the motion has begun, and a stall also ends idle.
  Task<Reply> travel(std::string command) {
    co_await demand(axis_, command);
    const WallTime deadline = WallClock::now() + kMoveTime;
    Reply status = co_await demand(axis_, "");
    while (!status.idle && WallClock::now() < deadline) {
      co_await connection_.pause(kPollInterval);
      status = co_await demand(axis_, "");
    }
    if (!status.idle) {
      co_await exchange(axis_, "stop");
      throw connection_.error(fmt::format("{} had not ended after {} s. Check its setting maxspeed",
                                          command, kMoveTime.count()));
    }
    const std::vector<std::string> flags = co_await flags_behind(status.flag);
    if (const auto grave = std::ranges::find_if(flags, needs_home); grave != flags.end()) {
      throw connection_.error(fmt::format("{} failed: {}", command, meaning(*grave)));
    }
    co_return status;
  }

  Task<double> get(std::string setting) {
    const Reply reply = co_await demand(axis_, "get " + setting);
    const std::optional<double> value = parse_number(reply.data);
    if (!value) throw connection_.error(fmt::format("its {} is {:?}", setting, reply.data));
    co_return *value;
  }

  Task<Reply> demand(int axis, std::string command) {
    Reply reply = co_await exchange(axis, command);
    if (!reply.accepted) {
      throw connection_.error(fmt::format("it refused {:?} for axis {} with {}; {}", command, axis,
                                          reply.data, meaning(reply.flag)));
    }
    co_return reply;
  }

  Task<Reply> exchange(int axis, std::string command) {
    const std::string line =
        fmt::format("/{} {}{}{}", address_, axis, command.empty() ? "" : " ", command);
    chain_->port().input().clear();
    chain_->port().write(line + "\n");
    const WallTime deadline = WallClock::now() + kReplyTime;
    for (;;) {
      const std::optional<std::string> text = co_await chain_->read_line(deadline);
      if (!text) break;
      std::optional<Reply> reply = parse_reply(*text);
      if (reply && reply->address == address_) co_return std::move(*reply);
    }
    throw DeviceError(fmt::format("{}, to the ASCII protocol and to address {}",
                                  connection_.silence(line).what(), address_));
  }

  Connection connection_;  // only names this stage in what is said of it
  std::shared_ptr<Connection> chain_;
  int address_;
  int axis_;
  double steps_per_turn_ = 0;
};

}  // namespace

std::shared_ptr<Connection> make_zaber_chain(const DriverSetup& setup) {
  return std::make_shared<Connection>(setup, 115200);
}

std::shared_ptr<Instrument> make_zaber(const DriverSetup& setup) {
  return std::make_shared<Zaber>(setup);
}

}  // namespace photorig
