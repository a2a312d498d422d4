#include "firmware-sim/instruments/emulator.h"

#include <fmt/format.h>

#include "protocols/errors.h"

namespace photorig::sim {

void Emulator::after(double delay_s, std::function<void()> action) {
  due_.emplace(now_s_ + delay_s, std::move(action));
}

void Emulator::move_clock_to(double time_s) {
  time_passes(time_s - now_s_);
  now_s_ = time_s;
}

void Emulator::run_first() {
  auto first = due_.extract(due_.begin());
  move_clock_to(first.key());
  first.mapped()();
}

void Emulator::advance(double interval_s) {
  const double end_s = now_s_ + interval_s;
  while (!due_.empty() && due_.begin()->first <= end_s) run_first();
  move_clock_to(end_s);
}

void Emulator::finish() {
  while (!due_.empty()) run_first();
}

void LineEmulator::receive(std::string_view bytes) {
  input_ += bytes;
  for (std::size_t end = 0; !held_ && (end = input_.find_first_of(endings_)) != input_.npos;) {
    const std::string line = input_.substr(0, end);
    input_.erase(0, end + 1);
    obey(line);
  }
}

void LineEmulator::release() {
  held_ = false;
  LineEmulator::receive("");
}

std::unique_ptr<Emulator> make_emulator(const Mounting& mounting) {
  using Maker = std::unique_ptr<Emulator> (*)(const Mounting&);
  static const std::map<std::string, Maker> makers = {
      {"coolled-pe", make_coolled_pe_emulator},
      {"newport-cornerstone", make_cornerstone_emulator},
      {"sutter-lambda", make_sutter_lambda_emulator},
      {"thorlabs-fw102c", make_thorlabs_fw102c_emulator},
      {"thorlabs-pm100", make_thorlabs_pm100_emulator},
      {"thorlabs-sc10", make_thorlabs_sc10_emulator},
      {"uniblitz-vcm-d1", make_uniblitz_vcm_d1_emulator},
      {"zaber", make_zaber_emulator},
  };
  const DeviceSpec& device = mounting.roles.at(0);
  const auto found = makers.find(device.driver);
  if (found == makers.end()) {
    throw InputError(
        fmt::format("{0}.port = \"sim\": there is no emulator for {0}.driver = \"{1}\"",
                    device.role, device.driver));
  }
  return found->second(mounting);
}

}  // namespace photorig::sim
