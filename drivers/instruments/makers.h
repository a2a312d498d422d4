// The drivers, one a file.
#pragma once

#include <memory>
#include <optional>

#include "drivers/instruments.h"

namespace photorig {

class Connection;

struct DriverSetup {
  EventLoop& loop;
  DeviceSpec device;
  AskUser ask_user;
  // The shutter's table, where a selector's controller works the shutter too.
  std::optional<DeviceSpec> shutter;
  // For a checkup: a selector with a shutter of its own never opens it.
  bool stay_dark = false;
  // The port of a daisy chain, where stages share one.
  std::shared_ptr<Connection> chain;
};

std::shared_ptr<Instrument> make_coolled_pe(const DriverSetup& setup);
std::shared_ptr<Instrument> make_cornerstone(const DriverSetup& setup);
std::shared_ptr<Instrument> make_manual_selector(const DriverSetup& setup);
std::shared_ptr<Instrument> make_sutter_lambda(const DriverSetup& setup);
std::shared_ptr<Instrument> make_thorlabs_fw102c(const DriverSetup& setup);
std::shared_ptr<Instrument> make_thorlabs_pm100(const DriverSetup& setup);
std::shared_ptr<Instrument> make_thorlabs_sc10(const DriverSetup& setup);
std::shared_ptr<Instrument> make_uniblitz_vcm_d1(const DriverSetup& setup);
std::shared_ptr<Connection> make_zaber_chain(const DriverSetup& setup);
std::shared_ptr<Instrument> make_zaber(const DriverSetup& setup);

}  // namespace photorig
