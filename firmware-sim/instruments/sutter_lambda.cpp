// The Sutter Lambda 10-3 controller, or by quirk the 10-2 or 10-B. The wheel and the shutter that
// the rig file names are on the bench. Other wheels are not connected.
#include <fmt/format.h>

#include <array>
#include <cmath>

#include "firmware-sim/instruments/emulator.h"
#include "firmware-sim/instruments/filter_wheel.h"

namespace photorig::sim {
namespace {

constexpr int kOnLine = 0xEE;
constexpr int kConfiguration = 0xFD;
constexpr int kStatus = 0xCC;
constexpr int kWheelC = 0xFC;
constexpr int kNoWheel = 0x0A;
constexpr int kPositions = 10;

constexpr double kShutterS = 0.008;
// By speed.
constexpr std::array kOneStepMs = {31.0, 40.0, 44.0, 50.0, 60.0, 68.0, 124.0, 230.0};
constexpr std::array kFiveStepsMs = {115.0, 148.0, 168.0, 205.0, 250.0, 290.0, 580.0, 1100.0};

int channel_of(const DeviceSpec& device) {
  return device.channel.empty() ? 0 : device.channel.front() - 'A';
}

class Lambda final : public Emulator {
 public:
  explicit Lambda(const Mounting& mounting) : bench_(mounting.bench) {
    for (const DeviceSpec& device : mounting.roles) {
      (device.role == "shutter" ? bench_shutter_ : bench_wheel_) = channel_of(device);
      if (device.role != "shutter") wheel_.emplace(bench_, device.wavelengths_nm, kPositions);
    }
  }

  void receive(std::string_view bytes) override {
    for (const char byte : bytes) obey(static_cast<unsigned char>(byte));
  }

 private:
  void obey(int code) {
    const bool old = has(Quirk::kOlderModel);
    // Which models ignore a repeat is disputed. Here all do, as that is the harder case.
    const bool repeated = std::exchange(previous_, code) == code;
    if (repeated || (code == kOnLine && on_line_)) return;
    if (code == kOnLine) on_line_ = true;
    if (!on_line_ || (old && (code == kConfiguration || code == kStatus))) return;
    const bool moves_wheel = (code & 0x0F) < kPositions;
    const bool for_wheel_c = std::exchange(wheel_c_next_, code == kWheelC);
    say_bytes({old && moves_wheel ? code & 0x0F : code});
    if (moves_wheel) return move_wheel(for_wheel_c ? 2 : code >> 7, code);
    if (code == 0xAA || code == 0xAC || code == 0xBA || code == 0xBC) return move_shutter(code);
    if (code == kConfiguration) say(configuration());
    if (code == kStatus) say_status();
    if (code != kWheelC) say("\r");
  }

  void move_wheel(int wheel, int code) {
    if (wheel != bench_wheel_) return say("\r");
    waiting_moves_.push_back(code);
    if (waiting_moves_.size() == 1) start_move();
  }

  void start_move() {
    speed_ = (waiting_moves_.front() >> 4) & 7;
    const int steps = wheel_->steps_to(waiting_moves_.front() & 0x0F);
    const auto speed = static_cast<std::size_t>(speed_);
    const double duration_s =
        std::lerp(kOneStepMs.at(speed), kFiveStepsMs.at(speed), (std::abs(steps) - 1) / 4.0) / 1000;
    if (!has(Quirk::kJammed)) {
      wheel_->turn(steps, duration_s, [this](double delay_s, auto step) { after(delay_s, step); });
    }
    after(duration_s, [this] {
      say("\r");
      waiting_moves_.erase(waiting_moves_.begin());
      if (!waiting_moves_.empty()) start_move();
    });
  }

  void move_shutter(int code) {
    const int shutter = code >= 0xBA ? 1 : 0;
    if (!has(Quirk::kJammed)) {
      shutters_.at(static_cast<std::size_t>(shutter)) = code;
      if (shutter == bench_shutter_) bench_.set_shutter((code & 0x0F) == 0x0A);
    }
    after(kShutterS, [this] { say("\r"); });
  }

  std::string configuration() const {
    const auto wheel = [this](int which) { return which == bench_wheel_ ? "25" : "NC"; };
    const char* shutter = has(Quirk::kPartlyOpenMode) ? "IQ" : "VS";
    if (has(Quirk::kNewerModel)) return fmt::format("10-BW-{}S-{}", wheel(0), shutter);
    return fmt::format("10-3WA-{}WB-{}WC-{}SA-{}SB-{}", wheel(0), wheel(1), wheel(2), shutter,
                       shutter);
  }

  void say_status() {
    const auto wheel = [this](int which) {
      return (which == 1 ? 128 : 0) +
             (which == bench_wheel_ ? 16 * speed_ + wheel_->position() : kNoWheel);
    };
    const bool partly = has(Quirk::kPartlyOpenMode);
    const int mode = partly ? 0xDE : 0xDB;
    if (has(Quirk::kNewerModel)) {
      say_bytes({wheel(0), shutters_[0], mode});
      if (partly) say_bytes({13});
      return;
    }
    say_bytes({wheel(0), wheel(1), kWheelC, wheel(2), shutters_[0], shutters_[1]});
    for (const int number : {1, 2}) {
      say_bytes({mode});
      if (!has(Quirk::kShortStatus)) say_bytes({number});
      if (partly) say_bytes({13});
    }
  }

  void say_bytes(std::initializer_list<int> codes) {
    for (const int code : codes) output() += static_cast<char>(code);
  }

  Bench& bench_;
  std::optional<FilterWheel> wheel_;
  int bench_wheel_ = -1;  // A is 0
  int bench_shutter_ = -1;
  std::array<int, 2> shutters_ = {0xAC, 0xBC};
  std::vector<int> waiting_moves_;  // the first is under way
  int speed_ = 1;
  int previous_ = -1;
  bool wheel_c_next_ = false;
  bool on_line_ = false;
};

}  // namespace

std::unique_ptr<Emulator> make_sutter_lambda_emulator(const Mounting& mounting) {
  return std::make_unique<Lambda>(mounting);
}

}  // namespace photorig::sim
