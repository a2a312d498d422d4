// What the drivers of serial instruments have in common.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "drivers/instruments/makers.h"
#include "drivers/serial_port.h"

namespace photorig {

// An instrument's port, which connect() opens anew each time, and the turns at using it.
class Connection {
 public:
  Connection(const DriverSetup& setup, int usual_baud)
      : loop_(setup.loop), device_(setup.device), usual_baud_(usual_baud), turns_(setup.loop) {}

  const DeviceSpec& device() const { return device_; }
  Task<std::shared_ptr<void>> take_turn() { return turns_.take(); }
  Task<> pause(WallDuration duration) { return sleep_for(loop_, duration); }

  // Only for the holder of the turn, as nobody may be waiting on the old port.
  void open() {
    forget_warnings();
    port_.emplace(loop_, device_, usual_baud_);
  }
  bool is_open() const { return port_.has_value(); }
  // Throws DeviceError before open().
  SerialPort& port();

  // The next line that is not empty, without white space around it. None at the deadline.
  Task<std::optional<std::string>> read_line(WallTime deadline);

  // For Instrument::warnings(). open() forgets them.
  void warn(std::string_view text);
  void forget_warnings() { warnings_.clear(); }
  const std::vector<std::string>& warnings() const { return warnings_; }

  DeviceError error(std::string_view cause) const;
  DeviceError silence(std::string_view question) const;
  DeviceError wrong_device(std::string_view expected, std::string_view said) const;

 private:
  EventLoop& loop_;
  DeviceSpec device_;
  int usual_baud_;
  Turns turns_;
  std::optional<SerialPort> port_;
  std::vector<std::string> warnings_;
};

// Lets a request for darkness overrule the requests for light that came before it. An overruled
// call makes no more light, and returns dark and unconfirmed: the call that overruled it confirms.
class DarkWins {
 public:
  struct Request {
    bool for_light = false;
    std::int64_t darks_before = 0;
  };

  Request request(bool for_light) { return {for_light, for_light ? darks_ : darks_++}; }
  bool overruled(Request request) const {
    return request.for_light && request.darks_before != darks_;
  }

 private:
  std::int64_t darks_ = 0;
};

// Where the filter sits in the wheel, counted from 0. Throws DeviceError if there is no such
// filter.
int filter_index(const Connection& connection, double wavelength_nm);

}  // namespace photorig
