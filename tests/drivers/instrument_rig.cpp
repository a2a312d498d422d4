#include "tests/drivers/instrument_rig.h"

#include <algorithm>

#include "firmware-sim/simulator/simulation_settings.h"
#include "tests/support/catch.h"

namespace photorig::test {
namespace {

using namespace std::chrono_literals;

// The device's time for each turn of the loop. It does not follow the wall clock, so a busy machine
// changes nothing in the order of events.
constexpr double kStepS = 0.005;
constexpr double kScriptedMotionS = 0.1;

class ScriptedDevice final : public sim::Emulator {
 public:
  explicit ScriptedDevice(Script script) : script_(std::move(script)) {}

  void receive(std::string_view bytes) override {
    interrupted = interrupted || moving_;
    input_ += bytes;
    for (; next_ < script_.size() && input_.starts_with(script_[next_].tx); ++next_) {
      const Exchange& exchange = script_[next_];
      input_.erase(0, exchange.tx.size());
      say(exchange.rx);
      if (exchange.rx_later.empty()) continue;
      moving_ = true;
      after(kScriptedMotionS, [this, &exchange] {
        moving_ = false;
        say(exchange.rx_later);
      });
    }
  }

  std::string expected() const {
    std::string bytes;
    for (const Exchange& exchange : script_) bytes += exchange.tx;
    return bytes;
  }

  bool interrupted = false;

 private:
  Script script_;
  std::size_t next_ = 0;
  std::string input_;
  bool moving_ = false;
};

// With the lamp at 500 nm, the wedge clear and the shutter closed.
sim::Bench make_bench() {
  const Settings simulation = sim::parse_simulation(load_rig_text("sim:bee-blue"));
  sim::Bench bench({}, sim::make_cell(simulation, 1), sim::make_spectrum(simulation, "."));
  bench.set_wavelength(500);
  bench.set_wedge_steps(sim::Wedge::kClearEndSteps);
  return bench;
}

Task<> agree() { co_return; }

}  // namespace

Script operator+(Script first, const Script& second) {
  first.insert(first.end(), second.begin(), second.end());
  return first;
}

Rig rig_with(const std::string& tables) {
  return parse_rig({{"rig.toml", tables + "\n[board]\nport = 'unused'\n[response]\ngain = 30\n"}});
}

InstrumentRig::InstrumentRig(const std::string& tables, Script script)
    : bench_(make_bench()), device_(std::make_unique<ScriptedDevice>(std::move(script))) {
  make_drivers(tables);
}

InstrumentRig::InstrumentRig(const std::string& tables, std::set<sim::Quirk> quirks)
    : bench_(make_bench()) {
  const Rig rig = make_drivers(tables);
  std::vector<DeviceSpec> roles = {rig.selector.device, rig.shutter.device, rig.wedge.device,
                                   rig.light.device, rig.power_meter};
  for (const AxisSpec& axis : rig.axes) roles.push_back(axis.device);
  std::erase_if(roles, [&](const DeviceSpec& role) { return role.port != port_; });
  if (roles.empty()) roles.push_back({.driver = "newport-cornerstone"});  // a stand-in
  device_ = sim::make_emulator({roles, bench_});
  device_->quirks() = std::move(quirks);
}

Rig InstrumentRig::make_drivers(std::string tables) {
  for (std::size_t at = 0; (at = tables.find("PORT")) != std::string::npos;) {
    tables.replace(at, 4, "'" + port_ + "'");
  }
  Rig rig = rig_with(tables);
  instruments = make_instruments(*loop_, rig, [this](std::string request) {
    requests.push_back(std::move(request));
    return agree();
  });
  return rig;
}

void InstrumentRig::step() {
  run_to_end(*loop_, sleep_for(*loop_, 500us));
  if (const std::string bytes = line_ ? line_->read() : ""; !bytes.empty()) {
    heard += bytes;
    device_->receive(bytes);
  }
  device_->advance(kStepS);
  bench_.advance(kStepS);
  brightest = std::max(brightest, light());
  if (device_is_mute) device_->output().clear();
  if (line_) line_->write(device_->output());
}

void InstrumentRig::run_until(const std::function<bool()>& condition) {
  const WallTime deadline = WallClock::now() + 60s;
  while (!condition()) {
    if (WallClock::now() > deadline) throw std::logic_error("the test waited in vain");
    step();
  }
}

void InstrumentRig::let_pass(double interval_s) {
  const double end_s = bench_.time_s() + interval_s;
  run_until([&] { return bench_.time_s() >= end_s; });
}

std::string InstrumentRig::tell_device(const std::string& bytes) {
  device_->receive(bytes);
  device_->finish();
  bench_.advance(kStepS);
  return std::exchange(device_->output(), "");
}

void InstrumentRig::check_script() {
  const auto& script = dynamic_cast<const ScriptedDevice&>(*device_);
  run_until([&] {
    return heard.size() >= script.expected().size() || !script.expected().starts_with(heard);
  });
  let_pass(kScriptedMotionS);
  CHECK(heard == script.expected());
  CHECK_FALSE(script.interrupted);
}

}  // namespace photorig::test
