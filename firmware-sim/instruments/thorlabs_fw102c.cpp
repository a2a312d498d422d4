// The Thorlabs FW102C filter wheel, or the FW212C for more than six filters. It holds its prompt
// back until the wheel has stopped.
#include "firmware-sim/instruments/filter_wheel.h"
#include "firmware-sim/instruments/thorlabs_prompt.h"

namespace photorig::sim {
namespace {

constexpr double kFastStepS = 1;
constexpr double kSlowStepS = 2;

class Fw102c final : public ThorlabsEmulator {
 public:
  Fw102c(Bench& bench, const std::vector<double>& filters_nm)
      : wheel_(bench, filters_nm, filters_nm.size() > 6 ? 12 : 6) {}

 private:
  void carry_out(const std::string& line) override {
    const bool early = has(Quirk::kOlderModel);
    if (line == "*idn?") {
      return answer(std::string("THORLABS FW102C/FW212C Filter Wheel version ") +
                    (early ? "1.0" : "1.07"));
    }
    if (line == "pos?") return answer(wheel_.position() + 1);
    if (line == "pcount?" && !early) return answer(wheel_.positions());
    if (line == "speed?" && !early) return answer(speed_);
    if (line == "sensors?" && !early) return answer(sensors_);
    refuse_command();
  }

  void set(const std::string& name, int value) override {
    if (name == "pos") return go(value - 1);
    if (has(Quirk::kOlderModel) || (name != "speed" && name != "sensors")) return refuse_command();
    if (value > 1) return refuse_value();
    (name == "speed" ? speed_ : sensors_) = value;
    prompt();
  }

  void go(int target) {
    if (target < 0 || target >= wheel_.positions()) return refuse_value();
    const int steps = wheel_.steps_to(target);
    const double duration_s = std::abs(steps) * (speed_ == 1 ? kFastStepS : kSlowStepS);
    if (!has(Quirk::kJammed)) {
      wheel_.turn(steps, duration_s, [this](double delay_s, auto step) { after(delay_s, step); });
    }
    after(duration_s, [this] { prompt(); });
  }

  FilterWheel wheel_;
  int speed_ = 1;
  int sensors_ = 1;
};

}  // namespace

std::unique_ptr<Emulator> make_thorlabs_fw102c_emulator(const Mounting& mounting) {
  return std::make_unique<Fw102c>(mounting.bench, mounting.roles.front().wavelengths_nm);
}

}  // namespace photorig::sim
