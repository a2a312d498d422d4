#include "drivers/instruments.h"

#include <map>

#include "drivers/instruments/makers.h"
#include "protocols/rig/device_checks.h"

namespace photorig {
namespace {

using Maker = std::shared_ptr<Instrument> (*)(const DriverSetup&);

const std::map<std::string, Maker>& makers() {
  static const std::map<std::string, Maker> table = {
      {"coolled-pe", make_coolled_pe},
      {"manual", make_manual_selector},
      {"newport-cornerstone", make_cornerstone},
      {"sutter-lambda", make_sutter_lambda},
      {"thorlabs-fw102c", make_thorlabs_fw102c},
      {"thorlabs-pm100", make_thorlabs_pm100},
      {"thorlabs-sc10", make_thorlabs_sc10},
      {"uniblitz-vcm-d1", make_uniblitz_vcm_d1},
      {"zaber", make_zaber},
  };
  return table;
}

// Empty for a driver that is no instrument's, such as "board".
template <class Role>
std::shared_ptr<Role> make(const DriverSetup& setup) {
  const auto found = makers().find(setup.device.driver);
  if (found == makers().end()) return nullptr;
  return std::dynamic_pointer_cast<Role>(found->second(setup));
}

// A real selector on a simulated rig. The simulated cell sees the light of the bench's own.
class FollowedSelector final : public WavelengthSelector {
 public:
  FollowedSelector(std::shared_ptr<WavelengthSelector> real,
                   std::shared_ptr<WavelengthSelector> stand_in)
      : real_(std::move(real)), stand_in_(std::move(stand_in)) {}

  Task<std::string> connect() override {
    co_await stand_in_->connect();
    co_return co_await real_->connect();
  }

  std::vector<std::string> warnings() const override { return real_->warnings(); }

  Task<Reached<double>> select(double wavelength_nm) override {
    const Reached<double> reached = co_await real_->select(wavelength_nm);
    co_await stand_in_->select(reached.value);
    co_return reached;
  }

 private:
  std::shared_ptr<WavelengthSelector> real_;
  std::shared_ptr<WavelengthSelector> stand_in_;
};

}  // namespace

Instruments make_instruments(EventLoop& loop, const Rig& rig, const AskUser& ask_user) {
  const DeviceSpec& selector = rig.selector.device;
  const DeviceSpec& shutter = rig.shutter.device;
  Instruments instruments{.wedge = make<Wedge>({loop, rig.wedge.device, ask_user}),
                          .light = make<LightSource>({loop, rig.light.device, ask_user}),
                          .power_meter = make<PowerMeter>({loop, rig.power_meter, ask_user})};
  if (share_a_unit(selector, shutter)) {
    instruments.selector = make<WavelengthSelector>({loop, selector, ask_user, shutter});
    instruments.shutter = std::dynamic_pointer_cast<Shutter>(instruments.selector);
  } else {
    instruments.selector = make<WavelengthSelector>({loop, selector, ask_user});
    instruments.shutter = make<Shutter>({loop, shutter, ask_user});
  }
  if (instruments.selector && !selector.stand_in_port.empty()) {
    const DeviceSpec stand_in{.role = "simulated " + selector.role,
                              .driver = "newport-cornerstone",
                              .port = selector.stand_in_port};
    instruments.selector = std::make_shared<FollowedSelector>(
        instruments.selector, make<WavelengthSelector>({loop, stand_in, ask_user}));
  }
  return instruments;
}

}  // namespace photorig
