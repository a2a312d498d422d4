// A Zaber rotary stage that carries the bench's wedge. It accepts a move at once, and must be
// polled for its end.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <sstream>
#include <utility>
#include <vector>

#include "firmware-sim/instruments/emulator.h"
#include "protocols/text/number_table.h"

namespace photorig::sim {
namespace {

constexpr double kMicrostepsPerTurn = 1536000;
// A rotary stage may go round and round.
constexpr double kTravelMicrosteps = 1e9;
constexpr double kTurnS = 3;
constexpr double kStrideS = 0.005;

class Zaber final : public LineEmulator {
 public:
  Zaber(Bench& bench, const DeviceSpec& device)
      : LineEmulator("\r\n"),
        bench_(bench),
        address_(device.address.value_or(1)),
        axis_(device.channel.empty() ? 1 : device.channel.front() - 'A' + 1) {
    place(std::round(0.4 * kMicrostepsPerTurn));  // wherever it was left
  }

 private:
  void obey(const std::string& line) override {
    if (!line.starts_with('/')) return;
    std::istringstream words(line.substr(1));
    int address = 0;
    asked_axis_ = 0;
    words >> address >> asked_axis_;
    words.clear();
    std::string command;
    std::getline(words >> std::ws, command);
    if (address != 0 && address != address_) return;
    if (asked_axis_ != 0 && asked_axis_ != axis_) return reply("RJ", "BADAXIS");
    if (command.starts_with("get ")) return get(command.substr(4));
    if (command.starts_with("move abs ")) return move(parse_number(command.substr(9)));
    if (command.starts_with("warnings")) return list_warnings(command == "warnings clear");
    if (command == "home") {
      start(0);
    } else if (command == "stop") {
      target_ = position_;
    } else if (!command.empty()) {
      return reply("RJ", "BADCOMMAND");
    }
    reply("OK", "0");
  }

  void get(const std::string& setting) {
    const bool old = has(Quirk::kOlderModel);
    const bool seven = has(Quirk::kNewerModel);
    const auto number = [this](double value) { reply("OK", fmt::format("{:.0f}", value)); };
    if (setting == (seven ? "device.id" : "deviceid")) return number(50401);
    if (setting == "version") return reply("OK", seven ? "7.38" : (old ? "6.06" : "6.32"));
    if (setting == "pos") return number(position_);
    if (setting == "limit.cycle.dist" && !old) return number(kMicrostepsPerTurn);
    if (setting == "limit.min") return number(-kTravelMicrosteps);
    if (setting == "limit.max") return number(kTravelMicrosteps);
    reply("RJ", "BADCOMMAND");
  }

  void move(std::optional<double> target) {
    if (!homed_ || !target || std::abs(*target) > kTravelMicrosteps) {
      return reply("RJ", "BADDATA");
    }
    start(*target);
    reply("OK", "0");
  }

  void start(double target) {
    target_ = target;
    quirks().erase(Quirk::kPushed);
    if (!std::exchange(busy_, true)) after(kStrideS, [this] { stride(); });
  }

  void stride() {
    constexpr double kStride = kMicrostepsPerTurn * kStrideS / kTurnS;
    if (has(Quirk::kJammed)) {
      stalled_ = true;
    } else {
      place(std::clamp(target_, position_ - kStride, position_ + kStride));
      if (position_ != target_) return after(kStrideS, [this] { stride(); });
      homed_ = homed_ || position_ == 0;
    }
    busy_ = false;
    // Alerts are switched on, as they are on a unit that other programs have used.
    say(fmt::format("!{:02} {} IDLE {}\r\n", address_, axis_, flag()));
  }

  void place(double position) {
    position_ = position;
    bench_.set_wedge_steps(position / kMicrostepsPerTurn * Wedge::kStepsPerTurn);
  }

  // The gravest first.
  std::vector<std::string_view> flags() const {
    std::vector<std::string_view> all;
    if (stalled_) all.emplace_back("FS");
    if (has(Quirk::kLowVoltage)) all.emplace_back("WV");
    if (has(Quirk::kPushed)) all.emplace_back("WM");
    if (!homed_) all.emplace_back("WR");
    return all;
  }
  std::string_view flag() const { return flags().empty() ? "--" : flags().front(); }

  void list_warnings(bool clear) {
    const std::string list = fmt::format("{:02} {}", flags().size(), fmt::join(flags(), " "));
    if (clear) stalled_ = false;
    reply("OK", trimmed(list));
  }

  void reply(std::string_view verdict, std::string_view data) {
    const std::string text = fmt::format("{:02} {} {} {} {} {}", address_, asked_axis_, verdict,
                                         busy_ ? "BUSY" : "IDLE", flag(), data);
    int sum = 0;
    for (const char letter : text) sum += letter;
    const std::string checksum = has(Quirk::kNewerModel) ? fmt::format(":{:02X}", -sum & 0xFF) : "";
    say(fmt::format("@{}{}\r\n", text, checksum));
  }

  Bench& bench_;
  int address_;
  int axis_;
  int asked_axis_ = 0;
  double position_ = 0;
  double target_ = 0;
  bool busy_ = false;
  bool homed_ = false;
  bool stalled_ = false;
};

}  // namespace

std::unique_ptr<Emulator> make_zaber_emulator(const Mounting& mounting) {
  return std::make_unique<Zaber>(mounting.bench, mounting.roles.front());
}

}  // namespace photorig::sim
