#include "drivers/instruments.h"

#include <map>
#include <vector>

#include "drivers/instruments/axes.h"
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

// A real instrument or the user's hand on a simulated rig. The simulated cell sees what the bench's
// own instrument does, so that one follows.
template <class Role>
class Followed : public Role {
 public:
  Followed(std::shared_ptr<Role> real, std::shared_ptr<Role> stand_in)
      : real_(std::move(real)), stand_in_(std::move(stand_in)) {}

  Task<std::string> connect() override {
    co_await stand_in_->connect();
    co_return co_await real_->connect();
  }

  std::vector<std::string> warnings() const override { return real_->warnings(); }

 protected:
  Task<Reached<double>> both(Task<Reached<double>> (Role::*go)(double), double value) {
    const Reached<double> reached = co_await (*real_.*go)(value);
    co_await (*stand_in_.*go)(reached.value);
    co_return reached;
  }

 private:
  std::shared_ptr<Role> real_;
  std::shared_ptr<Role> stand_in_;
};

struct FollowedSelector final : Followed<WavelengthSelector> {
  using Followed::Followed;
  Task<Reached<double>> select(double wavelength_nm) override {
    return both(&WavelengthSelector::select, wavelength_nm);
  }
};

struct FollowedWedge final : Followed<Wedge> {
  using Followed::Followed;
  Task<Reached<double>> move_to(double turns) override { return both(&Wedge::move_to, turns); }
};

struct FollowedAxis final : Followed<Axis> {
  using Followed::Followed;
  Task<Reached<double>> turn_to(double degrees) override { return both(&Axis::turn_to, degrees); }
};

DeviceSpec stand_in_for(const DeviceSpec& device, const char* driver) {
  return {.role = "simulated " + device.role, .driver = driver, .port = device.stand_in_port};
}

// Makes the wedge and the axes, whose stages may hang on one daisy chain.
class StageMaker {
 public:
  StageMaker(EventLoop& loop, AskUser ask_user) : loop_(loop), ask_user_(std::move(ask_user)) {}

  std::shared_ptr<Wedge> wedge(const WedgeSpec& spec) {
    if (!spec.is_filter_set) return make<Wedge>(setup(spec.device));
    std::shared_ptr<Wedge> filters = make_manual_filters(spec, ask_user_);
    if (spec.device.stand_in_port.empty()) return filters;
    return std::make_shared<FollowedWedge>(filters,
                                           make<Wedge>(setup(stand_in_for(spec.device, "zaber"))));
  }

  std::shared_ptr<Axis> axis(const AxisSpec& spec) {
    const auto on_stage = [&](const DeviceSpec& device) {
      return make_stage_axis(spec, make<RotaryStage>(setup(device)));
    };
    std::shared_ptr<Axis> real =
        spec.device.driver == "manual" ? make_manual_axis(spec, ask_user_) : on_stage(spec.device);
    if (spec.device.stand_in_port.empty()) return real;
    return std::make_shared<FollowedAxis>(real, on_stage(stand_in_for(spec.device, "zaber")));
  }

 private:
  DriverSetup setup(const DeviceSpec& device) {
    DriverSetup made{loop_, device, ask_user_};
    if (device.driver != "zaber") return made;
    for (const auto& [other, chain] : chains_) {
      if (share_a_unit(other, device)) made.chain = chain;
    }
    if (!made.chain) made.chain = chains_.emplace_back(device, make_zaber_chain(made)).second;
    return made;
  }

  EventLoop& loop_;
  AskUser ask_user_;
  std::vector<std::pair<DeviceSpec, std::shared_ptr<Connection>>> chains_;
};

}  // namespace

Instruments make_instruments(EventLoop& loop, const Rig& rig, const AskUser& ask_user) {
  const DeviceSpec& selector = rig.selector.device;
  const DeviceSpec& shutter = rig.shutter.device;
  StageMaker stages(loop, ask_user);
  Instruments instruments{.wedge = stages.wedge(rig.wedge),
                          .light = make<LightSource>({loop, rig.light.device, ask_user}),
                          .power_meter = make<PowerMeter>({loop, rig.power_meter, ask_user})};
  for (const AxisSpec& axis : rig.axes) instruments.axes[axis.name] = stages.axis(axis);
  if (share_a_unit(selector, shutter)) {
    instruments.selector = make<WavelengthSelector>({loop, selector, ask_user, shutter});
    instruments.shutter = std::dynamic_pointer_cast<Shutter>(instruments.selector);
  } else {
    instruments.selector = make<WavelengthSelector>({loop, selector, ask_user});
    instruments.shutter = make<Shutter>({loop, shutter, ask_user});
  }
  if (instruments.selector && !selector.stand_in_port.empty()) {
    const DeviceSpec stand_in = stand_in_for(selector, "newport-cornerstone");
    instruments.selector = std::make_shared<FollowedSelector>(
        instruments.selector, make<WavelengthSelector>({loop, stand_in, ask_user}));
  }
  return instruments;
}

}  // namespace photorig
