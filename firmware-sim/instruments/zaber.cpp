// Zaber rotary stages on one daisy chain, which carry the bench's wedge, polariser or goniometer.
// Each accepts a move at once, and must be polled for its end.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <sstream>
#include <utility>
#include <vector>

#include "firmware-sim/instruments/emulator.h"
#include "protocols/rig/signals.h"
#include "protocols/text/number_table.h"

namespace photorig::sim {
namespace {

constexpr double kMicrostepsPerTurn = 1536000;
// A rotary stage may go round and round.
constexpr double kTravelMicrosteps = 1e9;
constexpr double kTurnS = 3;
constexpr double kStrideS = 0.005;

struct Stage {
  std::string role;
  int address = 1;
  int axis = 1;
  double zero_deg = 0;
  double position = std::round(0.4 * kMicrostepsPerTurn);  // wherever it was left
  double target = 0;
  bool busy = false;
  bool homed = false;
  bool stalled = false;
};

class Zaber final : public LineEmulator {
 public:
  explicit Zaber(const Mounting& mounting) : LineEmulator("\r\n"), bench_(mounting.bench) {
    stages_.reserve(mounting.roles.size());
    for (const DeviceSpec& device : mounting.roles) {
      const auto zero = mounting.zeros_deg.find(device.role);
      stages_.push_back({device.role, device.address.value_or(1),
                         device.channel.empty() ? 1 : device.channel.front() - 'A' + 1,
                         zero == mounting.zeros_deg.end() ? 0 : zero->second});
      if (!device.role.starts_with("axes.")) place(stages_.back(), stages_.back().position);
    }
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
    Stage* asked = nullptr;
    for (Stage& stage : stages_) {
      if (address != 0 && address != stage.address) continue;
      if (asked == nullptr || stage.axis == asked_axis_) asked = &stage;
    }
    if (asked != nullptr) carry_out(*asked, command);
  }

  void carry_out(Stage& stage, const std::string& command) {
    if (asked_axis_ != 0 && asked_axis_ != stage.axis) return reply(stage, "RJ", "BADAXIS");
    if (command.starts_with("get ")) return get(stage, command.substr(4));
    if (command.starts_with("move abs ")) return move(stage, parse_number(command.substr(9)));
    if (command.starts_with("warnings")) return list_warnings(stage, command == "warnings clear");
    if (command == "home") {
      start(stage, 0);
    } else if (command == "stop") {
      stage.target = stage.position;
    } else if (!command.empty()) {
      return reply(stage, "RJ", "BADCOMMAND");
    }
    reply(stage, "OK", "0");
  }

  double lowest() const { return has(Quirk::kOneTurnOnly) ? 0 : -kTravelMicrosteps; }
  double highest() const {
    return has(Quirk::kOneTurnOnly) ? kMicrostepsPerTurn - 1 : kTravelMicrosteps;
  }

  void get(const Stage& stage, const std::string& setting) {
    const bool old = has(Quirk::kOlderModel);
    const bool seven = has(Quirk::kNewerModel);
    const auto number = [&](double value) { reply(stage, "OK", fmt::format("{:.0f}", value)); };
    if (setting == (seven ? "device.id" : "deviceid")) return number(50401);
    if (setting == "version") return reply(stage, "OK", seven ? "7.38" : (old ? "6.06" : "6.32"));
    if (setting == "pos") return number(stage.position);
    if (setting == "limit.cycle.dist" && !old) return number(kMicrostepsPerTurn);
    if (setting == "limit.min") return number(lowest());
    if (setting == "limit.max") return number(highest());
    reply(stage, "RJ", "BADCOMMAND");
  }

  void move(Stage& stage, std::optional<double> target) {
    if (!stage.homed || !target || *target < lowest() || *target > highest()) {
      return reply(stage, "RJ", "BADDATA");
    }
    start(stage, *target);
    reply(stage, "OK", "0");
  }

  void start(Stage& stage, double target) {
    stage.target = target;
    quirks().erase(Quirk::kPushed);
    if (!std::exchange(stage.busy, true)) after(kStrideS, [this, &stage] { stride(stage); });
  }

  void stride(Stage& stage) {
    constexpr double kStride = kMicrostepsPerTurn * kStrideS / kTurnS;
    if (has(Quirk::kJammed)) {
      stage.stalled = true;
    } else {
      place(stage, std::clamp(stage.target, stage.position - kStride, stage.position + kStride));
      if (stage.position != stage.target) return after(kStrideS, [this, &stage] { stride(stage); });
      stage.homed = stage.homed || stage.position == 0;
    }
    stage.busy = false;
    // Alerts are switched on, as they are on a unit that other programs have used.
    say(fmt::format("!{:02} {} IDLE {}\r\n", stage.address, stage.axis, flag(stage)));
  }

  void place(Stage& stage, double position) {
    stage.position = position;
    const double turns = position / kMicrostepsPerTurn;
    if (stage.role == kPolariserRole) {
      bench_.set_polariser_deg(360 * turns - stage.zero_deg);
    } else if (stage.role == kAngleRole) {
      bench_.set_angle_deg(360 * turns - stage.zero_deg);
    } else {
      bench_.set_wedge_steps(turns * Wedge::kStepsPerTurn);
    }
  }

  // The gravest first.
  std::vector<std::string_view> flags(const Stage& stage) const {
    std::vector<std::string_view> all;
    if (stage.stalled) all.emplace_back("FS");
    if (has(Quirk::kLowVoltage)) all.emplace_back("WV");
    if (has(Quirk::kPushed)) all.emplace_back("WM");
    if (!stage.homed) all.emplace_back("WR");
    return all;
  }
  std::string_view flag(const Stage& stage) const {
    return flags(stage).empty() ? "--" : flags(stage).front();
  }

  void list_warnings(Stage& stage, bool clear) {
    const std::vector<std::string_view> all = flags(stage);
    const std::string list = fmt::format("{:02} {}", all.size(), fmt::join(all, " "));
    if (clear) stage.stalled = false;
    reply(stage, "OK", trimmed(list));
  }

  void reply(const Stage& stage, std::string_view verdict, std::string_view data) {
    const std::string text = fmt::format("{:02} {} {} {} {} {}", stage.address, asked_axis_,
                                         verdict, stage.busy ? "BUSY" : "IDLE", flag(stage), data);
    int sum = 0;
    for (const char letter : text) sum += letter;
    const std::string checksum = has(Quirk::kNewerModel) ? fmt::format(":{:02X}", -sum & 0xFF) : "";
    say(fmt::format("@{}{}\r\n", text, checksum));
  }

  Bench& bench_;
  std::vector<Stage> stages_;  // never resized, as what is due refers to them
  int asked_axis_ = 0;
};

}  // namespace

std::unique_ptr<Emulator> make_zaber_emulator(const Mounting& mounting) {
  return std::make_unique<Zaber>(mounting);
}

}  // namespace photorig::sim
